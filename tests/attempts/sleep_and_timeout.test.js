import {
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
} from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { sleep, timeout, TimeoutError } from "@bide/async";
import {
  abortAfter,
  countingController,
  fail,
  never,
  record,
  settle,
} from "../support/clock.js";

Deno.test("sleep() accepts any delay, rejects at once on abort, and leaves no listener", async () => {
  for (const [ms, at] of [[0, 0], [1.5, 2], [2 ** 32, 2 ** 32]]) {
    using time = new FakeTime(0);
    const controller = countingController();
    assertEquals([
      await settle(time, sleep(ms, { signal: controller.signal })),
      controller.listeners,
    ], [{ at, value: undefined }, 0]);
  }
  using time = new FakeTime(0);
  const signal = abortAfter(5, "stop");
  for (const ms of [Infinity, 0]) {
    assertEquals(await settle(time, sleep(ms, { signal })), {
      at: 5,
      error: "stop",
    });
  }
});

Deno.test("timeout() calls its function once, and settles as it does within the limit", async () => {
  using time = new FakeTime(0);
  const within = (fn) => record(time, (recorded) => timeout(recorded, 50), fn);
  const run = await within(() => sleep(49).then(() => "value"));
  assertEquals([run.calls, run.at, run.value, run.signals[0].aborted], [
    [0],
    49,
    "value",
    false,
  ]);
  const failed = await within(() => fail("own"));
  assertEquals([failed.calls, failed.error], [[49], "own"]);
});

Deno.test("timeout() aborts the work with the TimeoutError that it rejects with", async () => {
  using time = new FakeTime(0);
  const { at, error, signals } = await record(
    time,
    (fn) => timeout(fn, 50, { message: "db" }),
    never,
  );
  assertInstanceOf(error, TimeoutError);
  assertStrictEquals(signals[0].reason, error);
  assertEquals([at, error.message], [50, "db: Timed out after 50ms"]);
  assertEquals(
    await settle(
      time,
      timeout(never, Infinity, { signal: abortAfter(5, "stop") }),
    ),
    { at: 55, error: "stop" },
  );
});

Deno.test("timeout() with drain waits for the late value, and discards it", async () => {
  using time = new FakeTime(0);
  const late = [];
  const options = { drain: true, onDiscard: (value) => late.push(value) };
  const { at, error } = await settle(
    time,
    timeout(() => sleep(80).then(() => "late"), 50, options),
  );
  assertEquals([at, error.name, late], [80, "TimeoutError", ["late"]]);
});

Deno.test("sleep() and timeout() reject invalid arguments", async () => {
  for (
    const [call, ErrorClass, text] of [
      [() => sleep(), TypeError, "'ms'"],
      [() => sleep(-1), RangeError, "Cannot sleep as 'ms'"],
      [() => sleep(1, { unref: 1 }), TypeError, "'unref'"],
      [() => sleep(1, { signal: 1 }), TypeError, "'signal'"],
      [() => sleep(1, { persistent: false }), TypeError, "'persistent'"],
      [() => sleep(1, new AbortController().signal), TypeError, "{ signal }"],
      [() => timeout(never(), 1), TypeError, "a promise has already started"],
      [() => timeout(fail), TypeError, "Cannot call timeout() as 'ms'"],
      [
        () => timeout(fail, 1, { drain: 1 }),
        TypeError,
        "Cannot call timeout() as 'drain'",
      ],
      [
        () => timeout(fail, 1, { attempts: 2 }),
        TypeError,
        "the 'attempts' of retry()",
      ],
    ]
  ) await assertRejects(call, ErrorClass, text);
});
