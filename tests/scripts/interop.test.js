// These tests cover mutated input, hook errors, Vue's proxies and frozen built-ins.
import process from "node:process";
import {
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
} from "@std/assert";
import { reactive, ref } from "@vue/reactivity";
import { runScripts, ScriptError } from "@bide/async/scripts";
import { fail } from "../support/clock.js";
import {
  CLI,
  entry,
  hostCommand,
  run,
  runtime,
  sandbox,
} from "../support/processes.js";

Deno.test("files, cmd and args are read at the call, in both forms", async () => {
  const forms = [
    runScripts,
    (...args) => new Promise((done) => runScripts(...args, done)),
  ];
  for (const call of forms) {
    using box = sandbox();
    const files = ["a", "b"].map((name) =>
      box.sh(name, `echo ${name} $* >> log`)
    );
    const [cmd, args] = [["sh"], ["x"]];
    const running = call(files, { cmd, args, workers: 1 });
    for (const array of [files, cmd, args]) array.fill("changed").push("added");
    await running;
    assertEquals(box.read("log"), "a x\nb x\n");
  }
});

Deno.test("an error from onProgress keeps the failures so far as its cause", async () => {
  using box = sandbox();
  const files = [box.sh("bad", "exit 3"), box.sh("unreached", "")];
  const runWithHookError = (thrown) =>
    runScripts(files, {
      workers: 1,
      keepGoing: true,
      onProgress: () => fail(thrown),
    }).catch((error) => error);

  const hookError = new Error("hook");
  assertStrictEquals(await runWithHookError(hookError), hookError);
  assertInstanceOf(hookError.cause, ScriptError);
  assertEquals([hookError.cause.file, hookError.cause.code], [files[0], 3]);

  for (
    const thrown of [
      "text",
      Object.freeze(new Error("frozen")),
      new Error("wrapper", { cause: "original" }),
    ]
  ) {
    const error = await runWithHookError(thrown);
    assertInstanceOf(error, AggregateError);
    assertStrictEquals(error.errors[0], thrown);
    assertEquals([error.errors[1].code, error.cause.code], [3, 3]);
  }
});

Deno.test("input, results and a ScriptError work in Vue's reactive() and ref()", async () => {
  using box = sandbox();
  const files = [box.sh("good", ""), box.sh("bad", 'exit "$1"')];
  for (const store of [(value) => reactive({ value }), ref]) {
    const runWith = (status) =>
      runScripts(
        store(files).value,
        store({ args: [status], workers: 1 }).value,
      );
    const results = store(await runWith("0")).value;
    assertEquals(results.map(({ code }) => code), [0, 0]);
    const error = store(await assertRejects(() => runWith("3"))).value;
    assertInstanceOf(error, ScriptError);
    assertEquals(
      [String(error), error.file, error.results.map(({ code }) => code)],
      [`ScriptError: ${files[1]} exited with code 3`, files[1], [0, 3]],
    );
  }
});

// Deno and Bun cannot load their own `node:` modules once all of these are frozen.
const FREEZE_PROTOTYPES = `
  if (globalThis.Deno ?? globalThis.Bun) {
    for (const name of ["process", "fs", "tty", "child_process"]) await import("node:" + name);
  }
  const classes = [Object, Function, Array, String, RegExp, Map, Set, Promise, Error, TypeError, RangeError];
  for (const { prototype } of classes) Object.freeze(prototype);`;

/** Each gives the command line of a hardened program that runs some code. */
const HARDENED_HOSTS = {
  "with a frozen Error.prototype": (box, code) =>
    hostCommand(
      box.write("host.mjs", `Object.freeze(Error.prototype); ${code}`),
    ),
  "with frozen prototypes": (box, code) =>
    hostCommand(box.write("host.mjs", FREEZE_PROTOTYPES + code)),
  ...runtime === "node" && {
    "under node --frozen-intrinsics": (box, code) => [
      ...[process.execPath, "--frozen-intrinsics", "--no-warnings"],
      box.write("host.mjs", code),
    ],
  },
};

for (const [host, commandFor] of Object.entries(HARDENED_HOSTS)) {
  Deno.test(`runScripts() and the command work ${host}`, async () => {
    using box = sandbox();
    box.sh("bad", "echo out; sleep 100 & exit 3");
    box.sh("slow", "sleep 100");
    const runCode = (code, ...args) =>
      run([...commandFor(box, code), ...args], { cwd: box.dir });
    assertEquals(
      await runCode(`
        const { runScripts } = await import("${entry("/scripts")}");
        const print = (error) => console.log(String(error));
        await runScripts(["bad", "slow"], { workers: 2, label: true }).catch(print);
        await runScripts(["slow"], { attemptTimeout: 1 }).catch(print);
        await runScripts(["."]).catch(print);`),
      {
        status: 0,
        stdout: [
          "bad: out",
          "ScriptError: bad exited with code 3",
          "ScriptError: slow timed out after 1ms",
          'TypeError: Cannot run scripts as "." is a folder\n',
        ].join("\n"),
        stderr: "",
      },
    );
    const list = box.write("list", "bad\nslow\n");
    assertEquals(
      await runCode(
        `await import(${JSON.stringify(CLI)});`,
        ...["-j2", "--ordered", "--files-from", list],
      ),
      {
        status: 1,
        stdout: "out\n",
        stderr: "bide-parallel: bad exited with code 3\n",
      },
    );
  });
}
