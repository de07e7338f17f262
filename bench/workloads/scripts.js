// Times the command as a whole process.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { OUR_NAME, pathInBuild, peers } from "../build_under_test.js";
import { RUNTIME, RUNTIME_FLAGS } from "../fresh_process.js";
import { report, timeProcesses } from "../measure.js";
import { path } from "../runtimes.js";

const cwd = mkdtempSync(join(tmpdir(), "bide-bench-"));
const allFiles = Array.from({ length: 400 }, (_, i) => `${i}.sh`);
for (const file of allFiles) writeFileSync(join(cwd, file), "echo x\n");

const run = (command, args, input) =>
  execFileSync(command, args, { cwd, input, encoding: "utf8" });
const runOnRuntime = (...args) => run(RUNTIME, [...RUNTIME_FLAGS, ...args]);
// `npx` and `bunx` run the CommonJS file, and Deno's `/cli` is the ES module.
const CLI = pathInBuild(RUNTIME.endsWith("deno") ? "cli.js" : "cjs/cli.js");
const runCli = (...args) =>
  runOnRuntime(CLI, "--cmd=sh", "--workers=2", ...args);

const files = allFiles.slice(0, 200);
const unorderedTimes = timeProcesses(
  {
    [OUR_NAME]: () => runCli(...files),
    ...peers({
      "bare spawn loop": () =>
        runOnRuntime(path("programs/bare_spawn.js"), ...files),
      // concurrently starts a shell for each command, so `.` avoids a second shell.
      "concurrently": () =>
        runOnRuntime(
          path("node_modules/concurrently/dist/bin/concurrently.js"),
          "--raw",
          "-m",
          "2",
          ...files.map((file) => `. ./${file}`),
        ),
      "xargs -P": () => run("xargs", ["-P2", "-n1", "sh"], files.join("\n")),
    }),
  },
  (output) => output === "x\n".repeat(files.length),
  9,
);

const runOrdered = (count) => () =>
  runCli("--ordered", ...allFiles.slice(0, count)) === "x\n".repeat(count);
const orderedTimes = timeProcesses(
  { "100 scripts": runOrdered(100), "400 scripts": runOrdered(400) },
  Boolean,
  3,
);
rmSync(cwd, { recursive: true });

report(
  {
    title: "200 one-line shell scripts, 2 at once, whole process",
    unit: "ms",
    values: unorderedTimes,
  },
  {
    title: "One-line shell scripts with `--ordered`, 2 at once",
    unit: "ms",
    values: orderedTimes,
  },
);
