import { assertEquals, assertInstanceOf, assertRejects } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import {
  anyBy,
  everyBy,
  first,
  forEach,
  map,
  mapSettled,
  parallel,
  times,
} from "@bide/async";
import { abortAfter, fail, flush, never, settle } from "../support/clock.js";

const MILLION = 1_000_000;
const delayedTask = (ms, value) => ({ signal }) =>
  delay(ms, { signal }).then(() => value);
const resolveAfter = (ms, _, context) => delayedTask(ms, ms)(context);

Deno.test("map() keeps input order, for every kind of input", async () => {
  using time = new FakeTime(0);
  const list = [30, 10, 20];
  async function* streamed() {
    yield* list;
  }
  const inputs = [
    list,
    { ...list, length: 3 },
    Uint8Array.from(list),
    new Set(list),
    list.values(),
    streamed(),
  ];
  for (const items of inputs) {
    assertEquals(
      (await settle(time, map(items, resolveAfter, { limit: 2 }))).value,
      list,
    );
  }
});

Deno.test("map() visits holes, passes the index, and knows the size of a Map", async () => {
  assertEquals(await map(Array(2), (item, index) => [item, index]), [[
    undefined,
    0,
  ], [undefined, 1]]);
  let total;
  await map(new Map([[1, 2]]), () => {}, {
    onProgress: (step) => total = step.total,
  });
  assertEquals(total, 1);
});

Deno.test("map() returns one result for each item that a shrinking Set yields", async () => {
  const items = new Set([1, 2, 3]);
  assertEquals(await map(items, (n) => (items.delete(3), n)), [1, 2]);
});

Deno.test("map() rejects when the input cannot be read", async () => {
  const broken = new Error("unreadable");
  const getter = Object.defineProperty([1, 2], 1, { get: () => fail(broken) });
  const unopenable = { [Symbol.iterator]: () => fail(broken) };
  for (const items of [getter, unopenable]) {
    await assertRejects(
      () => map(items, () => Promise.resolve(), { limit: 1 }),
      Error,
      "unreadable",
    );
  }
  await assertRejects(
    () => map({ [Symbol.iterator]: () => ({ next() {} }) }, fail),
    TypeError,
    "next()",
  );
});

Deno.test("an error in closing the source is reported only if no task has failed", async () => {
  const unclosable = (key, close) => ({
    [key]: () => ({ next: () => ({ value: 1 }), return: close }),
  });
  const error = new Error("close");
  for (
    const items of [
      unclosable(Symbol.iterator, () => fail(error)),
      unclosable(Symbol.asyncIterator, () => Promise.reject(error)),
    ]
  ) {
    await assertRejects(
      () => map(items, () => fail(new Error("task"))),
      Error,
      "task",
    );
    // With drain, the call is still pending when closing fails.
    const failsSecond = (_, index) => index ? fail(new Error("task")) : flush();
    await assertRejects(
      () => map(items, failsSecond, { drain: true }),
      Error,
      "task",
    );
    await assertRejects(
      () => anyBy(items, () => true, { drain: true }),
      Error,
      "close",
    );
  }
});

Deno.test("a generator that aborts the call is still closed", async () => {
  const controller = new AbortController();
  const log = [];
  function* items() {
    try {
      controller.abort(new Error("inside"));
      yield 1;
    } finally {
      log.push("closed");
    }
  }
  await assertRejects(
    () => map(items(), () => log.push("ran"), { signal: controller.signal }),
    Error,
    "inside",
  );
  assertEquals(log, ["closed"]);
});

Deno.test("a million synchronous tasks do not overflow the stack", async () => {
  for (const options of [{}, { series: true }]) {
    assertEquals((await times(MILLION, (i) => i, options)).at(-1), MILLION - 1);
    assertEquals(
      (await parallel(Array(MILLION).fill(() => 1), options)).length,
      MILLION,
    );
    assertEquals(await everyBy({ length: MILLION }, () => true, options), true);
  }
});

Deno.test("parallel() returns results by position or key", async () => {
  using time = new FakeTime(0);
  const symbol = Symbol();
  assertEquals(
    await settle(time, parallel([delayedTask(20, "a"), () => "b"])),
    {
      at: 20,
      value: ["a", "b"],
    },
  );
  const results = await parallel({
    length: () => 1,
    ["__proto__"]: () => 2,
    [symbol]: () => 3,
  });
  assertEquals(Reflect.ownKeys(results).map((key) => [key, results[key]]), [
    ["length", 1],
    ["__proto__", 2],
    [symbol, 3],
  ]);
  assertEquals(await parallel({}), {});
});

Deno.test("mapSettled() reports the outcome of every item, and forEach() resolves with undefined", async () => {
  assertEquals(
    await mapSettled([0, 1, 2], (n) => n === 1 ? fail("no") : n, { limit: 1 }),
    [
      { status: "fulfilled", value: 0 },
      { status: "rejected", reason: "no" },
      { status: "fulfilled", value: 2 },
    ],
  );
  assertEquals(await forEach([1], (n) => n), undefined);
});

Deno.test("anyBy() and everyBy() resolve as soon as the answer is known", async () => {
  using time = new FakeTime(0);
  const is = (wanted) => (...args) =>
    resolveAfter(...args).then((ms) => wanted.includes(ms) ? "yes" : 0);
  assertEquals(await settle(time, anyBy([10, 20, 99], is([20]))), {
    at: 20,
    value: true,
  });
  assertEquals(await settle(time, everyBy([10, 20, 99], is([10]))), {
    at: 40,
    value: false,
  });
  assertEquals([await anyBy([], fail), await everyBy([], fail)], [false, true]);
  assertEquals([
    await anyBy([0, ""], (v) => v),
    await everyBy([1, "a"], (v) => v),
  ], [false, true]);
});

Deno.test("drain waits for running tasks after a failure and after an early answer", async () => {
  using time = new FakeTime(0);
  const ignoreSignal = (ms) =>
    delay(ms).then(() => ms === 10 || fail(`task ${ms}`));
  assertEquals(
    await settle(time, anyBy([10, 50], ignoreSignal, { drain: true })),
    {
      at: 50,
      value: true,
    },
  );
  assertEquals(
    await settle(time, map([50, 20], ignoreSignal, { drain: true })),
    {
      at: 100,
      error: "task 20",
    },
  );
});

Deno.test("first() resolves with the first success, and aborts only the tasks still running", async () => {
  using time = new FakeTime(0);
  const signals = [];
  const tasks = [
    delayedTask(50, "slow"),
    () => fail("down"),
    delayedTask(20, undefined),
  ]
    .map((task) => (context) => (signals.push(context.signal), task(context)));
  assertEquals(await settle(time, first(tasks)), { at: 20, value: undefined });
  assertEquals(signals.map(({ aborted }) => aborted), [true, false, false]);
});

Deno.test("first() rejects with all errors in input order, and with an empty list for no tasks", async () => {
  using time = new FakeTime(0);
  const { error } = await settle(
    time,
    first([() => delay(5).then(() => fail("a")), () => fail("b")]),
  );
  assertInstanceOf(error, AggregateError);
  assertEquals(error.errors, ["a", "b"]);
  assertEquals(
    (await assertRejects(() => first([]), AggregateError)).errors,
    [],
  );
});

Deno.test("the first failure is reported, even if an abort comes while the call drains", async () => {
  using time = new FakeTime(0);
  const options = { drain: true, signal: abortAfter(20, "stop") };
  const promise = map(
    [10, 50],
    (ms) => delay(ms).then(() => fail(ms)),
    options,
  );
  assertEquals(await settle(time, promise), { at: 50, error: 10 });
});

Deno.test("a finished task does not share its signal with the next task, even if it reads it late", async () => {
  const controller = new AbortController();
  const contexts = [];
  const promise = times(
    3,
    (index, context) => contexts.push(context) < 3 ? index : never(),
    {
      limit: 1,
      signal: controller.signal,
    },
  );
  const [running, readBefore] = [contexts[2].signal, contexts[0].signal];
  controller.abort(new Error("stop"));
  await assertRejects(() => promise, Error, "stop");
  assertEquals(
    [readBefore.aborted, contexts[1].signal.aborted, running.aborted],
    [false, false, true],
  );
});

Deno.test("an abort reaches a call nested in a task, even one that starts after a delay", async () => {
  using time = new FakeTime(0);
  const reasons = [];
  const nest = (signal) =>
    map([1], never, { signal }).catch((reason) => reasons.push(reason));
  const work = (ms, _, { signal }) =>
    ms ? delay(ms).then(() => nest(signal)) : nest(signal);
  await settle(
    time,
    map([0, 5, 5], work, { drain: true, signal: abortAfter(10, "stop") }),
  );
  assertEquals(reasons, ["stop", "stop", "stop"]);
});

Deno.test("the tasks of a sync iterable start synchronously", async () => {
  const started = [];
  const call = map(new Set([1, 2]), (item) => started.push(item));
  assertEquals(started, [1, 2]);
  await call;
});

Deno.test("a signal that is read late has the reason for which its task was first cancelled", async () => {
  const controller = new AbortController();
  let reason;
  await map([0, 1], async (item, _, context) => {
    if (item === 1) throw new Error("first");
    await flush();
    controller.abort("second");
    ({ reason } = context.signal);
  }, { drain: true, signal: controller.signal }).catch(String);
  assertEquals(reason.name, "AbortError");
});
