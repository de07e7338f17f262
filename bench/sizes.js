import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { path } from "./runtimes.js";

/** Bytes of what is imported, bundled, minified and gzipped. */
export async function bundleSizes() {
  const sizes = {};
  for (
    const name of ["sleep", "until", "retry", "map", "limiter", "defer", "*"]
  ) {
    const contents = `export ${
      name === "*" ? name : `{ ${name} }`
    } from "./mod.js";`;
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: path("../dist") },
      bundle: true,
      minify: true,
      format: "esm",
      write: false,
    });
    sizes[name === "*" ? "all of `mod.ts`" : `\`${name}\``] =
      gzipSync(outputFiles[0].contents, { level: 9 }).length;
  }
  return sizes;
}
