// `npm test`. Most of its jobs spend much of their time waiting for timers and
// processes, so several run at once.
//
//   node tests/run.js [deno | runtimes [name…]]
//
// runs only the behaviour tests: on Deno, or on Node and Bun, and only the files
// whose paths contain one of the names.
import { execFile, execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import process from "node:process";
import { bundleTests, testFiles } from "./runtimes/bundle.js";
import { DOCUMENTED } from "./support/documented.js";

const COVERAGE = ".build/coverage";
const STAND_INS = [
  "--import-map=tests/offline/import_map.json",
  "--node-modules-dir=manual",
];
const SUITE = "tests/runtimes/load_test_files.js";

const [only, ...names] = process.argv.slice(2);
if (![undefined, "deno", "runtimes"].includes(only)) {
  throw new Error(`Expected "deno" or "runtimes": received "${only}"`);
}
const isWanted = (file) =>
  names.length === 0 || names.some((name) => file.includes(name));
if (!testFiles().some(isWanted)) throw new Error(`No test file is ${names}`);

/** Two jobs. That also keeps what other tests `extend` out of the project's. */
function suites(runtime, files, wordsFor) {
  const mostlyWaits = (file) => /\/(scripts|project)\//.test(file);
  return Object.entries({
    "scripts and project": files.filter(mostlyWaits),
    "the rest": files.filter((file) => !mostlyWaits(file)),
  }).filter(([, some]) => some.length > 0).map(([part, some]) => ({
    name: `${runtime}: ${part}`,
    words: wordsFor(some),
    env: { BIDE_TESTS: JSON.stringify(some) },
  }));
}

function denoJobs() {
  rmSync(COVERAGE, { recursive: true, force: true });
  const test = ["deno", "test", "-A", "--no-check", ...STAND_INS];
  const counted = [`--coverage=${COVERAGE}`, "--coverage-raw-data-only"];
  const files = testFiles().filter(isWanted).map((file) => `tests/${file}`);
  const jobs = suites("Deno", files, () => [...test, ...counted, SUITE]);
  return names.length > 0 ? jobs : [...jobs, {
    name: "Deno: the examples",
    words: [...test, "tests/project/doc_examples.js"],
  }, {
    name: "Deno: the types of the examples",
    words: ["deno", "check", "-q", "--doc-only", ...STAND_INS, ...DOCUMENTED],
  }];
}

async function runtimeJobs() {
  const { EXECUTABLES } = await import("./runtimes/executables.js");
  execFileSync("node", ["tools/build.js"], { stdio: "inherit" });
  const files = await bundleTests(isWanted, "tests/runtimes/deno_test_shim.js");
  return Object.entries(EXECUTABLES).flatMap(([runtime, executable]) =>
    suites(
      runtime,
      files,
      (some) =>
        runtime === "Bun"
          ? [executable, "test", "--only-failures", ...some]
          : [executable, "--test-reporter=spec", SUITE],
    )
  );
}

const failed = [];

function run({ name, words: [command, ...args], env }) {
  const startedAt = performance.now();
  const options = { env: { ...process.env, ...env }, maxBuffer: Infinity };
  return new Promise((resolve) =>
    execFile(command, args, options, (error, stdout, stderr) => {
      const seconds = Math.round((performance.now() - startedAt) / 1000);
      const output = stdout + stderr || (error?.message ?? "");
      console.log(`\n── ${name} (${seconds} s)\n${output}`);
      if (error) failed.push(name);
      resolve();
    })
  );
}

const npmJob = (script) => ({ name: script, words: ["npm", "run", script] });

const jobs = [
  ...only ? [] : [npmJob("test:package")],
  ...only === "runtimes" ? [] : denoJobs(),
  ...only === "deno" ? [] : await runtimeJobs(),
  ...only ? [] : [npmJob("demo"), {
    name: "format, lint and types",
    words: ["deno", "task", "check"],
  }],
].values();

await Promise.all(
  Array.from({ length: 2 * availableParallelism() }, async () => {
    for (const job of jobs) await run(job);
  }),
);

if (only !== "runtimes" && names.length === 0) {
  await run({
    name: "coverage",
    words: [
      ...["deno", "coverage", COVERAGE, "--include=[.]ts$"],
      "--exclude=/(offline|examples)/[^/]+$",
    ],
  });
}

console.log(failed.length > 0 ? `Failed: ${failed.join("; ")}` : "All passed");
process.exitCode = failed.length > 0 ? 1 : 0;
