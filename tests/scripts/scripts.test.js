// These tests start real child processes, with the test runtime as their host.
import { chmodSync } from "node:fs";
import process from "node:process";
import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertThrows,
} from "@std/assert";
import { TimeoutError } from "@bide/async";
import { runScripts, ScriptError } from "@bide/async/scripts";
import { countingController, fail } from "../support/clock.js";
import {
  AWAIT_CUE,
  ON_CUE,
  run,
  sandbox,
  survivors,
} from "../support/processes.js";
import {
  AFTER_FILE,
  AFTER_PIDS,
  STUBBORN,
  TIMES_OUT,
  WITH_CHILD,
} from "../support/shell_bodies.js";

const sh = { cmd: "sh" };
const statuses = (results) => results.map(({ code, signal }) => code ?? signal);

Deno.test("runScripts() runs each listed file on this runtime, as a direct child with no input", async () => {
  using box = sandbox();
  const file = box.write(
    "probe.mjs",
    `import fs from "node:fs"; import process from "node:process";
    const right = process.ppid === ${process.pid} && fs.readSync(0, new Uint8Array(1)) === 0 &&
      typeof Deno === "${typeof Deno}" && typeof Bun === "${typeof Bun}";
    process.exit(right ? 0 : 1);`,
  );
  const progress = [];
  const controller = countingController();
  const listeners = () =>
    ["SIGINT", "SIGTERM", "SIGHUP", "exit"].map((name) =>
      process.listenerCount(name)
    );
  const before = listeners();
  const results = await runScripts([file, file], {
    signal: controller.signal,
    onProgress: (step) => progress.push(step),
  });
  const expected = { file, code: 0, signal: null, duration: true };
  assertEquals(
    results.map((result) => ({ ...result, duration: result.duration > 0 })),
    [expected, expected],
  );
  assertEquals(progress, [{ done: 1, total: 2 }, { done: 2, total: 2 }]);
  assertEquals([listeners(), controller.listeners], [before, 0]);
});

Deno.test("a script that exits with 7 or is killed fails the run by name, and no other script starts", async () => {
  using box = sandbox();
  const [fine, unreached] = [
    box.sh("fine", ""),
    box.sh("unreached", "echo > ran"),
  ];
  for (
    const [body, code, signal, text] of [
      ["exit 7", 7, null, "exited with code 7"],
      ["kill -KILL $$", null, "SIGKILL", "was ended by SIGKILL"],
    ]
  ) {
    const file = box.sh("bad", `echo $$ > pids; ${body}`);
    const error = await assertRejects(
      () => runScripts([fine, file, unreached], { ...sh, workers: 1 }),
      ScriptError,
    );
    assertEquals([error.file, error.code, error.signal, error.message], [
      file,
      code,
      signal,
      `${file} ${text}`,
    ]);
    assertEquals([statuses(error.results), box.read("ran")], [[
      0,
      code ?? signal,
    ], ""]);
    assertEquals(survivors(await box.pids(1)), []);
  }
});

Deno.test("when a sibling fails, a script that ignores SIGTERM is gone, and so is its child", async () => {
  using box = sandbox();
  const files = [
    box.sh("stubborn", STUBBORN),
    box.sh("polite", WITH_CHILD),
    box.sh("bad", `${AFTER_PIDS(4)}; exit 3`),
  ];
  const error = await assertRejects(
    () => runScripts(files, { ...sh, concurrency: 3, workers: 1 }),
    ScriptError,
  );
  assertEquals([error.file, statuses(error.results)], [files[2], [
    "SIGKILL",
    "SIGTERM",
    3,
  ]]);
  assertEquals(survivors(await box.pids(4)), []);
});

Deno.test("an abort rejects with its reason, once the scripts are gone", async () => {
  using box = sandbox();
  const file = box.sh("long", WITH_CHILD);
  const controller = new AbortController();
  const start = () =>
    runScripts([file, file], { ...sh, workers: 1, signal: controller.signal })
      .catch(String);
  const outcome = start();
  const pids = await box.pids(2);
  controller.abort("stop");
  assertEquals([await outcome, survivors(pids), await start()], [
    "stop",
    [],
    "stop",
  ]);
  assertEquals(await box.pids(2), pids);
});

Deno.test("a background process that keeps a script's output open does not block the run", async () => {
  using box = sandbox();
  for (const ordered of [true, false]) {
    const file = box.sh(
      "leaves",
      `(trap 'echo stopped >> log; exit' TERM; sleep 100 & echo $! >> pids; echo > ${ordered}; wait) &
      ${AFTER_FILE(ordered)}`,
    );
    await runScripts([file], { ...sh, ordered });
  }
  assertEquals([box.read("log"), survivors(await box.pids(2))], [
    "stopped\nstopped\n",
    [],
  ]);
});

Deno.test("a daemon that a successful script starts keeps running, and does not block the run", async () => {
  using box = sandbox();
  const file = box.sh(
    "daemon",
    `perl -MPOSIX -e 'setsid; system "echo $$ > pids"; sleep 100' &
    ${AFTER_PIDS(1)}`,
  );
  assertEquals(statuses(await runScripts([file], { ...sh, ordered: true })), [
    0,
  ]);
  const pids = await box.pids(1);
  assertEquals(survivors(pids).length, 1);
  process.kill(Number(pids[0]));
});

Deno.test("keepGoing runs every script, and then reports every failure", async () => {
  using box = sandbox();
  const files = [
    box.sh("a", "sleep 0.1; exit 1"),
    box.write("b", "#!/absent/shell"),
    box.sh("c", ""),
  ];
  const error = await assertRejects(
    () => runScripts(files, { cmd: "", keepGoing: true, workers: 2 }),
    ScriptError,
  );
  assertEquals([error.file, statuses(error.results)], [files[0], [1, null, 0]]);
  const [first, second, ...more] = error.message.split("\n");
  assertEquals([first, more], [`${files[0]} exited with code 1`, []]);
  assert(second.startsWith(`${files[1]} could not be run: `));
});

Deno.test("a script is retried only after its timed-out attempt is gone", async () => {
  using box = sandbox();
  const file = box.sh(
    "flaky",
    `echo start >> log
    case $(grep -c start log) in
      1) exit 1;;
      2) trap 'sleep 0.4; echo stopped >> log; exit 0' TERM; ${TIMES_OUT};;
    esac`,
  );
  const { stdout } = await run(box.program(`${AWAIT_CUE}
    const options = { cmd: "sh", attempts: 3, attemptTimeout: ${ON_CUE} };
    const results = await scripts.runScripts([${
    JSON.stringify(file)
  }], options);
    console.log(results.map(({ code }) => code).join());`));
  assertEquals(stdout, "0\n");
  assertEquals([box.read("log"), survivors(await box.pids(2))], [
    "start\nstart\nstopped\nstart\n",
    [],
  ]);
});

Deno.test("a script that times out has failed, even if it then exits 0", async () => {
  using box = sandbox();
  const file = box.sh("slow", `trap 'exit 0' TERM; ${WITH_CHILD}`);
  const error = await assertRejects(
    () => runScripts([file], { ...sh, attemptTimeout: 300 }),
    ScriptError,
    "timed out after 300ms",
  );
  assertInstanceOf(error.cause, TimeoutError);
});

for (
  const [what, onProgress] of Object.entries({
    "throws": () => fail("hook"),
    "rejects with": () => Promise.reject("hook"),
  })
) {
  Deno.test(`an error that onProgress ${what} stops the run`, async () => {
    using box = sandbox();
    const files = [box.sh("quick", AFTER_PIDS(2)), box.sh("long", WITH_CHILD)];
    const outcome = await runScripts(files, { ...sh, workers: 2, onProgress })
      .catch(String);
    assertEquals([outcome, survivors(await box.pids(2))], ["hook", []]);
  });
}

Deno.test("the callback form calls done with the error, or with no arguments", async () => {
  using box = sandbox();
  const doneArguments = (...args) =>
    new Promise((resolve) => runScripts(...args, (...got) => resolve(got)));
  assertEquals(await doneArguments([box.write("empty.js", "")]), []);
  assertEquals((await doneArguments([box.sh("bad", "exit 4")], sh))[0].code, 4);
  assertThrows(() => runScripts([], fail), TypeError, "'files'");
  assertThrows(() => runScripts(["a"], {}, 1), TypeError, "'done'");
});

Deno.test("invalid input is rejected by name before any script runs", async () => {
  using box = sandbox();
  const good = box.sh("good", "echo > ran");
  const plain = box.write("plain", "");
  chmodSync(plain, 0o644);
  for (
    const [files, options, text, Kind = TypeError] of [
      [good, {}, "'files'"],
      [[good, 1], {}, "'files'"],
      [[good, box.path("absent")], {}, 'absent" does not exist'],
      [[good, `${good}/below`], {}, "does not exist"],
      [[good, box.dir], {}, "is a folder"],
      [[good, plain], { cmd: "" }, "is not executable"],
      [
        [good],
        { cmd: "no-such-command", attempts: 9, keepGoing: true },
        `'cmd' must be an existing, executable command: received "no-such-command"`,
      ],
      [[good], { cmd: plain }, "executable command"],
      [[good], { cmd: [] }, "'cmd'"],
      [[good], { cmd: [""] }, "'cmd'"],
      [[good], { workers: 0 }, "'workers'", RangeError],
      [[good], { concurrency: "2" }, "'concurrency'"],
      [[good], { maxBuffer: -1 }, "'maxBuffer'", RangeError],
      [[good], { uid: -1 }, "'uid'", RangeError],
      [[good], { gid: "0" }, "'gid'"],
      [[good], { ordered: 1 }, "'ordered'"],
      [[good], { limit: 1 }, "'concurrency'"],
      [[good], { timeout: 1 }, "'attemptTimeout'"],
      [[good], { retries: 1 }, "'attempts'"],
    ]
  ) {
    await assertRejects(
      () => runScripts(files, { ...sh, ...options }),
      Kind,
      text,
    );
  }
  assertEquals(box.read("ran"), "");
});

Deno.test("a uid or gid that cannot be applied is rejected", async () => {
  using box = sandbox();
  // The host gives up its rights, so it uses only what every user can reach.
  const { stdout } = await run(box.program(`
    process.chdir("/");
    if (process.getuid() === 0) process.setgid(65534), process.setuid(65534);
    for (const ids of [{ uid: 0 }, { gid: 0 }, { uid: 0, gid: 0 }]) {
      await scripts.runScripts(["/dev/null"], { cmd: "/bin/sh", ...ids })
        .catch((error) => console.log(error.name, error.message.match(/'.*' must be within/)?.[0]));
    }`));
  assertEquals(
    stdout,
    ["'uid'", "'gid'", "'uid' and 'gid'"].map((name) =>
      `TypeError ${name} must be within\n`
    ).join(""),
  );
});

Deno.test("a Deno child gets only the permissions that cmd lists", {
  ignore: !globalThis.Deno,
}, async () => {
  using box = sandbox();
  const file = box.write(
    "ask.js",
    `Deno.exit(Deno.permissions.querySync({ name: "write" }).state === "granted" ? 9 : 0)`,
  );
  for (
    const cmd of [undefined, process.execPath, [
      process.execPath,
      "run",
      "--no-prompt",
    ]]
  ) {
    assertEquals(statuses(await runScripts([file], { cmd })), [0]);
  }
  const granting = { cmd: [process.execPath, "run", "--allow-write"] };
  await assertRejects(
    () => runScripts([file], granting),
    ScriptError,
    "code 9",
  );
});
