// Implements `npm test`. Its jobs spend much of their time waiting for timers and
// processes, so several run concurrently.
//
//   node tests/run.js [deno | runtimes [name…]]
//
// runs only the behaviour tests: on Deno, or on Node and Bun, and only the files
// whose paths contain one of the names.
import { execFile, execFileSync } from "node:child_process";
import { readdirSync, rmSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import process from "node:process";
import { bundleTests, testFiles } from "./runtimes/bundle.js";
import { DOCUMENTED } from "./support/documented.js";

const COVERAGE_DIR = ".build/coverage";
const OFFLINE_STD_FLAGS = [
  "--import-map=tests/offline/import_map.json",
  "--node-modules-dir=manual",
];
const TEST_LOADER = "tests/runtimes/load_test_files.js";

const [mode, ...nameFilters] = process.argv.slice(2);
if (![undefined, "deno", "runtimes"].includes(mode)) {
  throw new Error(`Expected "deno" or "runtimes": received "${mode}"`);
}
const isWanted = (file) =>
  nameFilters.length === 0 || nameFilters.some((name) => file.includes(name));
if (!testFiles().some(isWanted)) {
  throw new Error(`No test file matches ${nameFilters}`);
}

/**
 * Splits the test files into two jobs. This also keeps the conditions that other
 * tests add with `defer.extend` out of the project tests.
 */
function behaviourTestJobs(runtime, files, argvFor) {
  const isMostlyIdle = (file) => /\/(scripts|cli|project)\//.test(file);
  return Object.entries({
    "scripts and project": files.filter(isMostlyIdle),
    "the rest": files.filter((file) => !isMostlyIdle(file)),
  }).filter(([, group]) => group.length > 0).map(([part, group]) => ({
    name: `${runtime}: ${part}`,
    argv: argvFor(group),
    env: { BIDE_TESTS: JSON.stringify(group) },
  }));
}

function denoJobs() {
  rmSync(COVERAGE_DIR, { recursive: true, force: true });
  const test = ["deno", "test", "-A", "--no-check", ...OFFLINE_STD_FLAGS];
  const coverageFlags = [
    `--coverage=${COVERAGE_DIR}`,
    "--coverage-raw-data-only",
  ];
  const files = testFiles().filter(isWanted).map((file) => `tests/${file}`);
  const jobs = behaviourTestJobs(
    "Deno",
    files,
    () => [...test, ...coverageFlags, TEST_LOADER],
  );
  return nameFilters.length > 0 ? jobs : [...jobs, {
    name: "Deno: the examples",
    argv: [...test, "tests/project/doc_examples.js"],
  }, {
    name: "Deno: the types of the examples",
    argv: [
      "deno",
      "check",
      "-q",
      "--doc-only",
      ...OFFLINE_STD_FLAGS,
      ...DOCUMENTED,
    ],
  }];
}

async function runtimeJobs() {
  const { EXECUTABLES } = await import("./runtimes/executables.js");
  execFileSync("node", ["tools/build.js"], { stdio: "inherit" });
  const files = await bundleTests(isWanted, "tests/runtimes/deno_test_shim.js");
  return Object.entries(EXECUTABLES).flatMap(([runtime, executable]) =>
    behaviourTestJobs(
      runtime,
      files,
      (group) =>
        runtime === "Bun"
          ? [executable, "test", "--only-failures", ...group]
          : [executable, "--test-reporter=spec", TEST_LOADER],
    )
  );
}

const failedJobs = [];

function runJob({ name, argv: [command, ...args], env }) {
  const startedAt = performance.now();
  const options = { env: { ...process.env, ...env }, maxBuffer: Infinity };
  return new Promise((resolve) =>
    execFile(command, args, options, (error, stdout, stderr) => {
      const seconds = Math.round((performance.now() - startedAt) / 1000);
      const output = stdout + stderr || (error?.message ?? "");
      console.log(`\n── ${name} (${seconds} s)\n${output}`);
      if (error) failedJobs.push(name);
      resolve();
    })
  );
}

const npmJob = (script) => ({ name: script, argv: ["npm", "run", script] });

const jobs = [
  ...mode ? [] : [npmJob("test:package")],
  ...mode === "runtimes" ? [] : denoJobs(),
  ...mode === "deno" ? [] : await runtimeJobs(),
  ...mode ? [] : [npmJob("demo"), {
    name: "format, lint and types",
    argv: ["deno", "task", "check"],
  }],
].values();

await Promise.all(
  Array.from({ length: 2 * availableParallelism() }, async () => {
    for (const job of jobs) await runJob(job);
  }),
);

if (mode !== "runtimes" && nameFilters.length === 0) {
  // A process that a test kills can leave an empty file, which Deno cannot read.
  for (const name of readdirSync(COVERAGE_DIR)) {
    const file = `${COVERAGE_DIR}/${name}`;
    if (statSync(file).size === 0) rmSync(file);
  }
  await runJob({
    name: "coverage",
    argv: [
      ...["deno", "coverage", COVERAGE_DIR, "--include=[.]ts$"],
      "--exclude=/(offline|examples)/[^/]+$",
    ],
  });
}

console.log(
  failedJobs.length > 0 ? `Failed: ${failedJobs.join("; ")}` : "All passed",
);
process.exitCode = failedJobs.length > 0 ? 1 : 0;
