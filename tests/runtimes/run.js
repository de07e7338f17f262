// Runs the behaviour tests on Node and Bun, against the built package.
// Arguments narrow the run to the test files whose names contain one of them.
import { execFile } from "node:child_process";
import process from "node:process";
import { bundleTests } from "./bundle.js";
import { EXECUTABLES } from "./executables.js";

const filters = process.argv.slice(2);
const built = await bundleTests(
  (file) => filters.length === 0 || filters.some((part) => file.includes(part)),
  "tests/runtimes/deno_test.js",
);

// Side by side, as much of each run is spent waiting for processes.
for (const [name, executable] of Object.entries(EXECUTABLES)) {
  const args = name === "Bun"
    ? ["test", "--only-failures", ...built]
    : ["--test", "--test-concurrency=3", "--test-reporter=spec", ...built];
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
