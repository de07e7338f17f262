import { readdirSync, readFileSync, rmSync } from "node:fs";
import { build } from "esbuild";

const OUT = ".build/tests";

/** The behaviour tests, by their paths within `tests`. */
export function testFiles() {
  return readdirSync("tests").filter((name) => !name.includes(".")).flatMap(
    (folder) =>
      readdirSync(`tests/${folder}`).map((file) => `${folder}/${file}`),
  ).filter((file) => file.endsWith(".test.js"));
}

/**
 * Makes the behaviour tests whose names are `wanted` fit for Node and Bun, and
 * gives their files. The module `denoTest` takes the place of `Deno.test`.
 */
export async function bundleTests(wanted, denoTest) {
  const files = testFiles().filter(wanted);
  const { imports } = JSON.parse(
    readFileSync("tests/offline/import_map.json", "utf8"),
  );
  rmSync(OUT, { recursive: true, force: true });
  await build({
    entryPoints: files.map((file) => `tests/${file}`),
    outdir: OUT,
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
    inject: [denoTest],
  });
  return files.map((file) => `./${OUT}/${file}`);
}
