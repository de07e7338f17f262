// These tests cover killSignal, killTimeout and the processes of nested runs.
import { symlinkSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { assertEquals, assertRejects } from "@std/assert";
import { runScripts, ScriptError } from "@bide/async/scripts";
import {
  AWAIT_CUE,
  CLI,
  hostCommand,
  ON_CUE,
  run,
  sandbox,
  start,
  survivors,
} from "../support/processes.js";
import { AFTER_FILE, AFTER_PIDS, STUBBORN } from "../support/shell_bodies.js";

const COMMAND = hostCommand(CLI, ["--allow-run", "--allow-read"]);

/** A test fails on its watchdog or its survivors if a run waits this long. */
const LONG_TIMEOUT_MS = 600_000;

const toShell = (words) => words.map((word) => `'${word}'`).join(" ");

/** Returns a line of shell that runs the files in a nested command. */
const nestedRun = (...args) =>
  toShell([...COMMAND, `--kill-timeout=${LONG_TIMEOUT_MS}`, ...args]);

/**
 * Hangs with a child, which writes both process ids once it has started. Until
 * then it shares the shell's traps, and would lose a signal.
 */
const HANG = `sh -c 'echo $PPID $$ >> pids; exec sleep 100' & wait`;

/** Records each of these signals in the file "log", and exits on the first. */
const LOG_SIGNALS = ["TERM", "HUP", "USR1"]
  .map((name) => `trap 'echo ${name} >> log; exit' ${name}; `).join("");

/** Kills any survivor, so that a test that fails leaves nothing running. */
function assertGone(pids) {
  const rows = survivors(pids);
  for (const row of rows) process.kill(parseInt(row), "SIGKILL");
  assertEquals(rows, []);
}

/** Aborts a run once `pidCount` processes are up, and checks that they are gone. */
async function assertAbortStopsAll(box, file, options, pidCount = 2) {
  const controller = new AbortController();
  const outcome = runScripts([file], { ...options, signal: controller.signal })
    .catch(String);
  const pids = await box.pids(pidCount);
  controller.abort("stop");
  assertEquals(await outcome, "stop");
  assertGone(pids);
}

Deno.test("killSignal is the signal that asks a script to stop", async () => {
  for (
    const [killSignal, log] of [
      [undefined, "TERM\n"],
      ["SIGHUP", "HUP\n"],
      ["SIGUSR1", "USR1\n"],
      ["SIGKILL", ""],
    ]
  ) {
    using box = sandbox();
    const file = box.sh("job", LOG_SIGNALS + HANG);
    await assertAbortStopsAll(box, file, { killSignal, killTimeout: Infinity });
    assertEquals(box.read("log"), log);
  }
});

Deno.test("the system's less common signals work as killSignal too", async () => {
  using box = sandbox();
  const file = box.sh("job", "exec sleep 100");
  for (const killSignal of Object.keys(constants.signals)) {
    // These would leave a core dump.
    if (/QUIT|ILL|TRAP|ABRT|IOT|BUS|FPE|SEGV|XCPU|XFSZ|SYS/.test(killSignal)) {
      continue;
    }
    const options = { killSignal, killTimeout: 0, attemptTimeout: 10 };
    await assertRejects(
      () => runScripts([file], options),
      ScriptError,
      "timed out",
    );
  }
});

Deno.test("killSignal also stops what a successful script leaves running", async () => {
  using box = sandbox();
  const file = box.sh(
    "job",
    `(${LOG_SIGNALS}${HANG}) & ${AFTER_PIDS(2)}`,
  );
  await runScripts([file], { killSignal: "SIGUSR1" });
  assertGone(await box.pids(2));
  assertEquals(box.read("log"), "USR1\n");
});

Deno.test("--kill-signal is sent first, and SIGKILL when --kill-timeout expires", async () => {
  using box = sandbox();
  // The script fires the host's timer, and only on the right signal.
  box.sh(
    "job",
    `trap 'kill -USR2 $PPID' HUP; (trap '' HUP; exec sleep 100) & echo $$ $! >> pids; wait; wait`,
  );
  box.sh("bad", `${AFTER_PIDS(2)}; exit 3`);
  const command = box.program(
    `${AWAIT_CUE} await import(${JSON.stringify(CLI)});`,
  );
  const flags = ["-j2", "--kill-signal=SIGHUP", `--kill-timeout=${ON_CUE}`];
  const ended = await run([...command, ...flags, "job", "bad"], {
    cwd: box.dir,
  });
  assertGone(await box.pids(2));
  assertEquals(ended.stderr, "bide-parallel: bad exited with code 3\n");
});

Deno.test("a host that exits stops each run with that run's killSignal and killTimeout", async () => {
  using box = sandbox();
  const slow = box.sh(
    "slow",
    `trap 'sleep 0.3; echo cleaned >> log; exit' HUP; ${HANG}`,
  );
  const stubborn = box.sh("stubborn", STUBBORN);
  const host = start(box.program(`
    process.on("SIGUSR2", () => process.exit(5));
    scripts.runScripts(["${slow}"], { killSignal: "SIGHUP", killTimeout: Infinity });
    scripts.runScripts(["${stubborn}"], { killTimeout: 0 });`));
  const pids = await box.pids(4);
  process.kill(host.pid, "SIGUSR2");
  assertEquals([(await host.ended).status, box.read("log")], [5, "cleaned\n"]);
  assertGone(pids);
});

Deno.test("an invalid killSignal or killTimeout is rejected by name, as are their flags", async () => {
  const signalRule = `must be the name of a signal, such as "SIGINT": received`;
  for (
    const [options, ErrorClass, text] of [
      [{ killSignal: "TERM" }, TypeError, `'killSignal' ${signalRule} "TERM"`],
      [{ killSignal: 15 }, TypeError, `'killSignal' ${signalRule} 15`],
      [{ killSignal: "toString" }, TypeError, "'killSignal'"],
      [{ killTimeout: -1 }, RangeError, "'killTimeout' must be 0 or more"],
      [{ killTimeout: NaN }, RangeError, "'killTimeout'"],
      [{ killTimeout: "5" }, TypeError, "'killTimeout'"],
    ]
  ) await assertRejects(() => runScripts(["a"], options), ErrorClass, text);
  for (
    const [flag, text] of [
      ["--kill-signal=int", `'--kill-signal' ${signalRule} "int"`],
      [
        "--kill-timeout=2s",
        `'--kill-timeout' must be a whole number, at least 0: received "2s"`,
      ],
    ]
  ) {
    assertEquals(await run([...COMMAND, flag, "a"]), {
      status: 2,
      stdout: "",
      stderr: `bide-parallel: Cannot run scripts as ${text}\n`,
    });
  }
});

for (const killSignal of ["SIGTERM", "SIGALRM", "SIGKILL"]) {
  Deno.test(`no process survives three nested runs that are stopped with ${killSignal}`, async () => {
    using box = sandbox();
    const inner = box.sh("inner", `trap '' ALRM; ${STUBBORN}`);
    const middle = box.sh(
      "middle",
      `echo $$ $PPID >> pids; ${nestedRun(inner)}`,
    );
    const outer = box.sh("outer", `exec ${nestedRun(middle)}`);
    await assertAbortStopsAll(box, outer, { killSignal, killTimeout: 200 }, 4);
  });
}

Deno.test("no process survives a nested call of runScripts when a sibling fails", async () => {
  using box = sandbox();
  const program = box.program(
    `await scripts.runScripts(["${
      box.sh("inner", STUBBORN)
    }"], { killTimeout: Infinity });`,
  );
  const files = [
    box.sh("outer", toShell(program)),
    box.sh("bad", `${AFTER_PIDS(2)}; exit 3`),
  ];
  const options = { workers: 2, killTimeout: 0 };
  await assertRejects(() => runScripts(files, options), ScriptError, "code 3");
  assertGone(await box.pids(2));
});

Deno.test("no process of a nested run survives a host that exits", async () => {
  using box = sandbox();
  const outer = box.sh("outer", nestedRun(box.sh("inner", STUBBORN)));
  const host = start(box.program(`
    process.on("SIGUSR2", () => process.exit());
    scripts.runScripts(["${outer}"], { killTimeout: 100 });`));
  const pids = await box.pids(2);
  process.kill(host.pid, "SIGUSR2");
  await host.ended.finally(() => assertGone(pids));
});

Deno.test("a nested run stops its scripts with its own signal, sent once", async () => {
  using box = sandbox();
  const inner = box.sh("inner", LOG_SIGNALS + HANG);
  const outer = box.sh("outer", nestedRun("--kill-signal=SIGUSR1", inner));
  await assertAbortStopsAll(box, outer, { killTimeout: Infinity });
  assertEquals(box.read("log"), "USR1\n");
});

/** Exits, and leaves a process that records its id once it is being stopped. */
const LEAVES_STUBBORN_ORPHAN =
  `perl -e '$SIG{TERM} = sub { system "echo $$ >> pids" }; system "echo > ready"; sleep 1 for 1..100' &
  ${AFTER_FILE("ready")}`;

Deno.test("no process survives that a nested run was still trying to stop", async () => {
  using box = sandbox();
  const inner = box.sh("inner", LEAVES_STUBBORN_ORPHAN);
  const outer = box.sh("outer", nestedRun(inner));
  await assertAbortStopsAll(box, outer, { killTimeout: 100 }, 1);
});

Deno.test("no process survives a nested run on Linux without ps", {
  ignore: process.platform !== "linux",
}, async () => {
  using box = sandbox();
  symlinkSync("/bin/sh", box.path("sh"));
  const inner = box.sh("inner", LEAVES_STUBBORN_ORPHAN);
  const outer = box.sh(
    "outer",
    `export PATH='${process.env.PATH}'; ${nestedRun(inner)}`,
  );
  const words = [`PATH=${box.dir}`, ...COMMAND, "--kill-timeout=100", outer];
  const host = start(words);
  const pids = await box.pids(1);
  process.kill(host.pid, "SIGTERM");
  await host.ended.finally(() => assertGone(pids));
});

Deno.test("no process survives a nested run that a script leaves in the background", async () => {
  using box = sandbox();
  const inner = box.sh("inner", STUBBORN);
  const outer = box.sh("outer", `${nestedRun(inner)} & ${AFTER_PIDS(2)}`);
  await runScripts([outer], { killTimeout: 100 });
  assertGone(await box.pids(2));
});

const CHILD_IN_NEW_SESSION = `perl -MPOSIX -e 'setsid; exec "sh", "child"'`;

Deno.test("a stopped script's child in another process group gets killSignal too", async () => {
  using box = sandbox();
  box.sh("child", LOG_SIGNALS + HANG);
  const file = box.sh("job", `${CHILD_IN_NEW_SESSION} & wait`);
  await assertAbortStopsAll(box, file, { killTimeout: Infinity });
  assertEquals(box.read("log"), "TERM\n");
});

Deno.test("a successful script's daemon keeps running when its parent is stopped as a leftover", async () => {
  using box = sandbox();
  box.sh("child", "echo $$ > pids; exec sleep 100");
  await runScripts([
    box.sh("job", `(${CHILD_IN_NEW_SESSION}; :) & ${AFTER_PIDS(1)}`),
  ]);
  const pids = await box.pids(1);
  assertEquals(survivors(pids).length, 1);
  process.kill(Number(pids[0]));
});
