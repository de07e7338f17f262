import { gzipSync } from "node:zlib";
import { build } from "esbuild";

export const BUNDLE_SIZES_TITLE = "Bundle size, minified and gzipped";

const ENTRY_POINTS = {
  ...Object.fromEntries(
    ["sleep", "until", "retry", "retryAfter", "map", "limiter", "defer"].map((
      name,
    ) => [`\`${name}\``, `export { ${name} } from "./mod.js";`]),
  ),
  "all of `/redis`": 'export * from "./redis.js";',
  "all of `mod.ts`": 'export * from "./mod.js";',
};

/** Returns the size in bytes of a module whose imports are resolved in `resolveDir`. */
export async function bundleSize(contents, resolveDir) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
  });
  return gzipSync(outputFiles[0].contents, { level: 9 }).length;
}

/** Returns the size of each import from the build in `distDir`. */
export async function bundleSizes(distDir) {
  const sizes = {};
  for (const [label, contents] of Object.entries(ENTRY_POINTS)) {
    sizes[label] = await bundleSize(contents, distDir);
  }
  return sizes;
}
