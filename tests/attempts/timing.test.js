import { assertEquals, assertInstanceOf } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { retry, retryable, TimeoutError, until, UntilError } from "@bide/async";
import {
  abortAfter,
  fail,
  never,
  record,
  setWallClock,
} from "../support/clock.js";

const BEYOND_32_BITS = 2 ** 31 + 5;
const failure = new Error("not yet");

// Each subject fails on every attempt, either synchronously or asynchronously.
const SUBJECTS = [
  ["until(), sync", until, () => false],
  ["until(), async", until, () => Promise.resolve(false)],
  ["retry(), sync", retry, () => fail(failure)],
  ["retry(), async", retry, () => Promise.reject(failure)],
];

const SCHEDULES = [
  [{ wait: 200, duration: 500 }, [0, 200, 400], 500],
  [{ wait: 200, duration: 600 }, [0, 200, 400], 600],
  [{ wait: 200, duration: 0 }, [0], 0],
  [{ wait: 200, attempts: 3, duration: 1000 }, [0, 200, 400], 400],
  [{ wait: 200, duration: 500, overshoot: true }, [0, 200, 400, 600], 600],
  [{ wait: 200, duration: 600, overshoot: true }, [0, 200, 400, 600], 600],
  [{ wait: 200, duration: 0, overshoot: true }, [0], 0],
  [{ wait: 0, attempts: 3 }, [0, 1, 2], 2],
  [{ wait: 1.2, attempts: 3 }, [0, 2, 4], 4],
  [{ wait: () => -7, attempts: 3 }, [0, 1, 2], 2],
  [{ wait: Infinity, duration: 500 }, [0], 500],
  [{ wait: BEYOND_32_BITS, attempts: 2 }, [0, BEYOND_32_BITS], BEYOND_32_BITS],
  [{ wait: 2 ** 31, duration: BEYOND_32_BITS }, [0, 2 ** 31], BEYOND_32_BITS],
  [{ wait: 2 ** 30 + 1, duration: 2 ** 31 + 2 }, [0, 2 ** 30 + 1], 2 ** 31 + 2],
];

for (const [name, call, fn] of SUBJECTS) {
  const OutOfTime = call === until ? UntilError : TimeoutError;
  const OutOfAttempts = call === until ? UntilError : Error;

  for (const [options, calls, at] of SCHEDULES) {
    const optionLabels = Object.entries(options).map((pair) => pair.join(" "));
    Deno.test(`${name}, ${optionLabels.join(", ")}: calls at ${calls}, rejects at ${at}`, async () => {
      using time = new FakeTime(0);
      const run = await record(time, (fn) => call(fn, options), fn);
      assertEquals([run.calls, run.at], [calls, at]);
      const Expected = options.attempts ? OutOfAttempts : OutOfTime;
      assertStrictClass(run.error, Expected);
    });
  }

  const slow = (ms) => ({ signal }) => delay(ms, { signal }).then(fn);

  Deno.test(`${name}: the wait runs from the end of an attempt`, async () => {
    using time = new FakeTime(0);
    const options = { wait: 200, duration: 500 };
    const run = await record(time, (fn) => call(fn, options), slow(150));
    assertEquals([run.calls, run.at], [[0, 350], 500]);
  });

  Deno.test(`${name}: overshoot interrupts no attempt`, async () => {
    using time = new FakeTime(0);
    const options = { wait: 200, duration: 500, overshoot: true };
    const run = await record(time, (fn) => call(fn, options), slow(700));
    assertEquals([run.calls, run.at, run.signals[0].aborted], [
      [0],
      700,
      false,
    ]);
  });

  Deno.test(`${name}: a wait or duration of any length can be aborted`, async () => {
    for (const length of [BEYOND_32_BITS, Infinity]) {
      using time = new FakeTime(0);
      const signal = abortAfter(2 ** 31 - 1, "stop");
      const options = { wait: length, duration: length, signal };
      const run = await record(time, (fn) => call(fn, options), fn);
      assertEquals([run.calls, run.at, run.error], [[0], 2 ** 31 - 1, "stop"]);
    }
  });

  Deno.test(`${name}: a frozen or jumping Date changes no timing`, async () => {
    for (const step of [0, 3_600_000, -3_600_000]) {
      using time = new FakeTime(0);
      let wallClock = 0;
      setWallClock(() => wallClock += step);
      const options = { wait: 200, duration: 500 };
      const run = await record(time, (fn) => call(fn, options), fn);
      assertEquals([run.calls, run.at], [[0, 200, 400], 500]);
    }
  });
}

function assertStrictClass(error, Class) {
  assertInstanceOf(error, Class);
  assertEquals(error.name, Class.name);
}

for (const call of [until, retry]) {
  Deno.test(`${call.name}() aborts an attempt that never settles at the deadline`, async () => {
    using time = new FakeTime(0);
    const run = await record(time, (fn) => call(fn, { duration: 500 }), never);
    assertEquals([run.calls, run.at], [[0], 500]);
    assertEquals(run.signals[0].reason === run.error, true);
  });

  Deno.test(`${call.name}() ignores the late outcome of an abandoned attempt`, async () => {
    for (const ending of ["resolve", "reject"]) {
      using time = new FakeTime(0);
      const late = {};
      const run = await record(
        time,
        (fn) => call(fn, { wait: 1, duration: 500, retryIf: () => true }),
        () =>
          new Promise((resolve, reject) =>
            Object.assign(late, { resolve, reject })
          ),
      );
      late[ending](false);
      assertEquals(await time.nextAsync(), false);
      assertEquals([run.calls, run.at], [[0], 500]);
    }
  });
}

Deno.test("until() sees a value that becomes truthy at 500 on its next attempt, at 600", async () => {
  for (const wrap of [(value) => value, (value) => Promise.resolve(value)]) {
    using time = new FakeTime(0);
    const start = (fn) => until(fn, { wait: 200, duration: 1000 });
    const run = await record(time, start, () => wrap(Date.now() >= 500));
    assertEquals([run.calls, run.at, run.value], [
      [0, 200, 400, 600],
      600,
      true,
    ]);
  }
});

Deno.test("the builder, with delay 200 and timeout 500, calls at 0, 200, 400 and 600, and rejects at 600", async () => {
  for (const fn of [() => 0, () => Promise.resolve(0)]) {
    using time = new FakeTime(0);
    const start = (fn) =>
      retry(fn).withRetryDelay(200).withTimeout(500).untilTruthy();
    const run = await record(time, start, fn);
    assertEquals([run.calls, run.at], [[0, 200, 400, 600], 600]);
  }
});

Deno.test("retryable() gives each call a duration of its own", async () => {
  using time = new FakeTime(0);
  const wrapped = retryable(never, { duration: 500 });
  assertEquals((await record(time, wrapped)).at, 500);
  assertEquals((await record(time, wrapped)).at, 1000);
});

Deno.test("no timer is set for longer than setTimeout's maximum delay", async () => {
  using time = new FakeTime(0);
  const fake = setTimeout;
  const delays = [];
  globalThis.setTimeout = (callback, ms) => {
    delays.push(ms);
    return fake(callback, ms);
  };
  await record(time, (fn) => until(fn, { duration: BEYOND_32_BITS }), never);
  assertEquals(delays, [6, 2 ** 31 - 1]);
});
