// Runs the behaviour tests on Node and Bun, against the built package.
// Arguments narrow the run to the test files whose names contain one of them.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import process from "node:process";
import { build } from "esbuild";
import { EXECUTABLES } from "./executables.js";

const OUT = ".build/tests";
const filters = process.argv.slice(2);
const files = readdirSync("tests", { recursive: true }).filter((file) =>
  /^\w+.\w+\.test\.js$/.test(file) &&
  (filters.length === 0 || filters.some((part) => file.includes(part)))
);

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
  inject: ["tests/runtimes/deno_test.js"],
});

const built = files.map((file) => `./${OUT}/${file}`);
// Side by side, as much of each run is spent waiting for processes.
for (const [name, executable] of Object.entries(EXECUTABLES)) {
  const args = name === "Bun"
    ? ["test", "--only-failures", ...built]
    : ["--test", "--test-reporter=spec", ...built];
  execFile(
    executable,
    args,
    { maxBuffer: Infinity },
    (error, stdout, stderr) => {
      console.log(`\n${name}\n${stdout}${stderr}`);
      if (error) process.exitCode = 1;
    },
  );
}
