import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** A file of this folder with the built package, as one text. */
export async function bundle(file, options) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(file, import.meta.url))],
    bundle: true,
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}
