import { gzipSync } from "node:zlib";
import { build } from "esbuild";

export const BUNDLE_SIZES_TITLE = "Bundle size, minified and gzipped";

const importOf = (names) => `export { ${names.join(", ")} } from "./mod.js";`;

const SINGLE_IMPORTS = [
  "TimeoutError",
  "backoff",
  "sleep",
  "timeout",
  "until",
  "retry",
  "retryAfter",
  "map",
  "limiter",
  "defer",
  "circuitBreaker",
  "retryingFetch",
];

/** The whole client, and the packages that do the same job. */
export const CLIENT_IMPORTS = {
  ours: importOf(["retryingFetch", "limiter", "circuitBreaker"]),
  peers: `export { default as ky } from "ky";
    export { default as PQueue } from "p-queue";
    export { circuitBreaker, CountBreaker, handleAll } from "cockatiel";`,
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

/**
 * Returns the size of each import from the build in `distDir`. A comparison gives
 * `exportNames`, so that it measures only what both builds have.
 */
export async function bundleSizes(distDir, exportNames) {
  const names = SINGLE_IMPORTS.filter((name) =>
    exportNames?.includes(name) ?? true
  );
  const entryPoints = {
    ...Object.fromEntries(
      names.map((name) => [`\`${name}\``, importOf([name])]),
    ),
    "all of `/redis`": 'export * from "./redis.js";',
    "all of `mod.ts`": exportNames
      ? importOf(exportNames)
      : 'export * from "./mod.js";',
  };
  const sizes = {};
  for (const [label, contents] of Object.entries(entryPoints)) {
    sizes[label] = await bundleSize(contents, distDir);
  }
  return sizes;
}
