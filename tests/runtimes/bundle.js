import { readdirSync, readFileSync, rmSync } from "node:fs";
import { build } from "esbuild";

const OUTPUT_DIR = ".build/tests";

/** Returns the paths of the behaviour tests, relative to `tests`. */
export function testFiles() {
  return readdirSync("tests").filter((name) => !name.includes(".")).flatMap(
    (folder) =>
      readdirSync(`tests/${folder}`).map((file) => `${folder}/${file}`),
  ).filter((file) => file.endsWith(".test.js"));
}

/**
 * Bundles the selected behaviour tests for Node and Bun, and returns the paths of
 * the bundles. The module at `shimPath` replaces `Deno.test`.
 */
export async function bundleTests(isSelected, shimPath) {
  const files = testFiles().filter(isSelected);
  const { imports } = JSON.parse(
    readFileSync("tests/offline/import_map.json", "utf8"),
  );
  rmSync(OUTPUT_DIR, { recursive: true, force: true });
  await build({
    entryPoints: files.map((file) => `tests/${file}`),
    outdir: OUTPUT_DIR,
    outbase: "tests",
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    // "@bide/async" stays an import, which the `exports` of package.json resolve.
    packages: "external",
    alias: Object.fromEntries(
      Object.entries(imports).map((
        [name, file],
      ) => [name, `./tests/offline/${file}`]),
    ),
    inject: [shimPath],
  });
  return files.map((file) => `./${OUTPUT_DIR}/${file}`);
}
