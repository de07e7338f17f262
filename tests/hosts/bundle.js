import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** Bundles a file of this folder with the built package, and returns the code. */
export async function bundle(file, options) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(file, import.meta.url))],
    bundle: true,
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}
