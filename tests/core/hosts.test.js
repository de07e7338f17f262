// Tests simulated hosts whose timers, errors or async context differ from those of Node.
import { assertEquals } from "@std/assert";
import {
  assertPrints,
  entry,
  hostCommand,
  run,
  sandbox,
} from "../support/processes.js";

const assertProgramReturns = (body, expected) =>
  assertPrints(
    `console.log(JSON.stringify(await (async () => { ${body} })()));`,
    `${JSON.stringify(expected)}\n`,
  );

Deno.test("with no async context, calls replay, tasks run, and a condition triggers itself at most once", () =>
  assertProgramReturns(
    `process.getBuiltinModule = undefined;
    const list = [];
    let tests = 0;
    const gate = bide.defer(list, "push").until(0).satisfies(async () => {
      const count = ++tests;
      await null;
      if (count < 9) list.push(count);
    });
    await bide.sleep(1);
    const testsBeforePush = tests;
    list.push("mine");
    await bide.sleep(1);
    gate.flush();
    const api = bide.limiter({ rate: { count: 1, per: 1 } });
    return [testsBeforePush, list, await Promise.all([api.run(() => 1), api.run(() => 2)])];`,
    [2, [1, 2, "mine", 3, 4], [1, 2]],
  ));

Deno.test("errors have their names and reasons where the host lacks their classes", () =>
  assertProgramReturns(
    `globalThis.DOMException = globalThis.AggregateError = undefined;
    globalThis.AbortController = class {
      signal = Object.assign(new EventTarget(), { aborted: false });
      abort() {
        this.signal.aborted = true;
        this.signal.dispatchEvent(new Event("abort"));
      }
    };
    process.getBuiltinModule = () => { throw new Error("a stub"); };
    const controller = new AbortController();
    const api = bide.limiter();
    let inner;
    const calls = [
      bide.sleep(60_000, { signal: controller.signal }),
      api.run(() => new Promise(() => {})),
      bide.first([() => Promise.reject(1)]),
      bide.timeout((context) => inner = bide.sleep(60_000, context), 1),
      inner,
    ];
    controller.abort();
    api.cancel();
    const errors = await Promise.all(calls.map((call) => call.catch((error) => error)));
    return [errors.map((error) => error instanceof Error && error.name), errors[2].errors];`,
    [[
      "AbortError",
      "AbortError",
      "AggregateError",
      "TimeoutError",
      "TimeoutError",
    ], [1]],
  ));

Deno.test("errors have their names where the host lacks their classes and the built-in prototypes are frozen", () =>
  assertProgramReturns(
    `globalThis.DOMException = globalThis.AggregateError = undefined;
    for (const { prototype } of [Error, Object, Function]) Object.freeze(prototype);
    const signal = Object.assign(new EventTarget(), { aborted: true });
    const errors = await Promise.all(
      [bide.sleep(1, { signal }), bide.first([() => Promise.reject(1)])]
        .map((call) => call.catch((error) => error)),
    );
    return [errors.map(({ name }) => name), errors[1].errors];`,
    [["AbortError", "AggregateError"], [1]],
  ));

Deno.test("numeric timers of any length are unreferenced through Deno.unrefTimer", () =>
  assertProgramReturns(
    `const calls = [];
    const callbacks = [];
    globalThis.setTimeout = (callback) => callbacks.push(callback);
    globalThis.Deno ??= {};
    for (const name of ["ref", "unref"]) Deno[name + "Timer"] = (id) => calls.push(name + id);
    const api = bide.limiter({ rate: { count: 1, per: 2 ** 32 } });
    api.run(String);
    api.run(String);
    callbacks[0]();
    return calls;`,
    ["unref1", "ref1"],
  ));

Deno.test("the unref option works where a timer is an object with no unref method", () =>
  assertProgramReturns(
    `globalThis.setTimeout = (callback) => (queueMicrotask(callback), {});
    globalThis.clearTimeout = () => {};
    await bide.sleep(1, { unref: true });
    return "slept";`,
    "slept",
  ));

// Deno loads its timers and `process` at their first use, and runs the pending
// microtasks as it does. The program must not have used either.
for (
  const [what, prepare, call] of [
    ["a timer", "", "bide.sleep(1)"],
    [
      "a queued task",
      "const api = bide.limiter({ rate: { count: 1, per: 1 } }); api.run(String)",
      "api.run(String)",
    ],
    [
      "a deferred call",
      "const deferred = bide.defer(String).until(0).is(1)",
      "deferred()",
    ],
  ]
) {
  Deno.test(`no microtask runs in the middle of starting ${what}, even the first time`, async () => {
    using box = sandbox();
    const file = box.write(
      "first.mjs",
      `import * as bide from ${JSON.stringify(entry(""))};
      function main() {
        ${prepare};
        let ran = false;
        Promise.resolve().then(() => ran = true);
        ${call};
        console.log(String(ran));
      }
      if (globalThis.Deno) onload = main;
      else main();`,
    );
    assertEquals((await run(hostCommand(file))).stdout, "false\n");
  });
}

Deno.test("on an edge runtime the stub of process is not called, and the newer globals are not needed", () =>
  assertProgramReturns(
    `const { redisLimiter } = await import(${JSON.stringify(entry("/redis"))});
    const seen = [];
    process.on("uncaughtException", ({ message }) => seen.push(message));
    globalThis.EdgeRuntime = "edge";
    process.getBuiltinModule = () => void seen.push("the stub");
    for (const name of ["performance", "queueMicrotask", "crypto"]) {
      Object.defineProperty(globalThis, name, { value: undefined });
    }
    const api = bide.limiter({ rate: { count: 1, per: 5 }, pauseFor: () => "5" });
    await Promise.allSettled([api.run(() => Promise.reject()), api.run(String)]);
    await bide.until(() => seen.length, { duration: 20_000 });
    const ids = new Set();
    function send(words) {
      if (words[0] === "SCRIPT") return "0".repeat(40);
      const { process, number, asks } = JSON.parse(words.at(-1));
      ids.add(process);
      return [number, asks.length, 0, 0];
    }
    for (const key of "ab") await redisLimiter({ send, key }).run(String);
    return [seen, ids.size];`,
    [
      [`Cannot pause as 'pauseFor(error)' must be 0 or more milliseconds: received "5"`],
      2,
    ],
  ));
