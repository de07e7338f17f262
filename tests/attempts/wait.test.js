// These tests cover a wait function that is async, or that returns false.
import {
  assertEquals,
  assertInstanceOf,
  assertStrictEquals,
} from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import {
  backoff,
  limiter,
  reset,
  retry,
  retryable,
  retryBudget,
  setup,
  TimeoutError,
  until,
  UntilError,
} from "@bide/async";
import {
  abortAfter,
  fail,
  flush,
  never,
  record,
  settle,
} from "../support/clock.js";

const failWithNumber = ({ attempt }) => fail(attempt);
const resolvesAfter = (ms, value) => () => delay(ms).then(() => value);

const STOPS_AT_THIRD = {
  "false": ({ attempt }) => attempt < 3 && 10,
  "a promise of false": ({ attempt }) => Promise.resolve(attempt < 3 && 10),
};

for (const [returned, wait] of Object.entries(STOPS_AT_THIRD)) {
  Deno.test(`retry() rejects with the attempt's error when wait returns ${returned}`, async () => {
    using time = new FakeTime(0);
    const retried = [];
    const options = { wait, onRetry: ({ attempt }) => retried.push(attempt) };
    const run = await record(time, (fn) => retry(fn, options), failWithNumber);
    assertEquals([run.calls, run.at, run.error], [[0, 10, 20], 20, 3]);
    assertEquals(retried, [1, 2]);
    assertEquals(run.signals.some(({ aborted }) => aborted), false);
  });

  Deno.test(`retryable() rejects with the attempt's error when wait returns ${returned}`, async () => {
    using time = new FakeTime(0);
    let calls = 0;
    const wrapped = retryable(() => fail(++calls), { wait });
    assertEquals(await settle(time, wrapped()), { at: 20, error: 3 });
  });

  Deno.test(`until() runs out of attempts when wait returns ${returned}`, async () => {
    using time = new FakeTime(0);
    using _ = { [Symbol.dispose]: reset };
    const log = [];
    setup({ wait });
    const { at, error } = await settle(
      time,
      until(({ attempt }) => attempt, () => false, {
        duration: 500,
        onDiscard: (value) => log.push(value),
        onError: ({ errorType }) => log.push(errorType),
      }),
    );
    assertInstanceOf(error, UntilError);
    assertEquals([at, error.nbAttempts, error.lastResult], [20, 3, 3]);
    assertEquals(log, [1, 2, "retries", 3]);
  });
}

Deno.test("retry() rejects with an attempt's TimeoutError when wait returns false for it", async () => {
  using time = new FakeTime(0);
  const options = { attemptTimeout: 5, wait: () => false };
  const { at, error, signals } = await record(
    time,
    (fn) => retry(fn, options),
    never,
  );
  assertInstanceOf(error, TimeoutError);
  assertStrictEquals(error, signals[0].reason);
  assertEquals(at, 5);
});

Deno.test("a retry that wait declines costs the budget nothing", async () => {
  using time = new FakeTime(0);
  const budget = retryBudget({ burst: 1, ratio: 0 });
  const countCalls = async (wait) => {
    const start = (fn) => retry(fn, { budget, wait });
    return (await record(time, start, fail)).calls.length;
  };
  assertEquals(await countCalls(() => false), 1);
  assertEquals(await countCalls(10), 2);
  assertEquals(await countCalls(10), 1);
});

Deno.test("an attempt keeps no limiter slot while an async wait runs", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1 });
  const call = retry(fail, { limiter: api, wait: resolvesAfter(50, false) });
  const next = api.run(() => time.now);
  assertEquals([(await settle(time, call)).at, await next], [50, 0]);
});

for (const call of [until, retry]) {
  const test = (title, fn) => Deno.test(`${call.name}() ${title}`, fn);
  const recordFailures = (time, options) =>
    record(
      time,
      (fn) => call(fn, { retryIf: () => true, ...options }),
      failWithNumber,
    );

  test("starts the wait, and calls onRetry, once an async wait has resolved", async () => {
    using time = new FakeTime(0);
    const retried = [];
    const { calls, at } = await recordFailures(time, {
      attempts: 3,
      wait: resolvesAfter(30, 99.5),
      onRetry: ({ wait }) => retried.push([time.now, wait]),
    });
    assertEquals([calls, at], [[0, 130, 260], 260]);
    assertEquals(retried, [[30, 100], [160, 100]]);
  });

  test("counts the time of an async wait toward the duration", async () => {
    using time = new FakeTime(0);
    const options = { duration: 250, wait: resolvesAfter(30, 100) };
    const { calls, at, error } = await recordFailures(time, options);
    assertEquals([calls, at, error.cause], [[0, 130], 250, 2]);
  });

  test("with overshoot, retries an attempt that failed before the deadline, however slow wait is", async () => {
    using time = new FakeTime(0);
    const wait = resolvesAfter(100, 10);
    const options = { duration: 50, overshoot: true, wait };
    const { calls, at } = await recordFailures(time, options);
    assertEquals([calls, at], [[0, 110], 110]);
  });

  test("rejects at once when aborted during an async wait, and ignores its outcome", async () => {
    for (const outcome of [() => 10, () => false, () => NaN, fail]) {
      using time = new FakeTime(0);
      const pending = {};
      const { calls, at, error } = await recordFailures(time, {
        signal: abortAfter(20, "stop"),
        wait: () =>
          new Promise((resolve) => pending.resolve = resolve).then(outcome),
      });
      pending.resolve();
      await flush();
      assertEquals([calls, at, error, time.next()], [[0], 20, "stop", false]);
    }
  });

  test("rejects with the error of an async wait", async () => {
    using time = new FakeTime(0);
    const wait = () => delay(5).then(() => fail("from wait"));
    const { at, error } = await recordFailures(time, { wait });
    assertEquals([at, error], [5, "from wait"]);
  });

  test("rejects when an async wait resolves with neither a number nor false", async () => {
    for (const value of [true, undefined, NaN]) {
      using time = new FakeTime(0);
      const wait = resolvesAfter(5, value);
      const { at, error } = await recordFailures(time, { wait });
      assertEquals([at, error.cause], [5, 1]);
      assertEquals(error.message.endsWith(`received ${value}`), true);
    }
  });
}

Deno.test("the default max of backoff() is never below initial", () => {
  const waitsOf = (options) =>
    [1, 2].map((attempt) => backoff({ jitter: 0, ...options })({ attempt }));
  assertEquals(waitsOf({ initial: 60_000 }), [60_000, 60_000]);
  assertEquals(waitsOf({ initial: 20_000 }), [20_000, 30_000]);
  assertEquals(waitsOf({ initial: 60_000, max: 5 }), [5, 5]);
});

Deno.test("the message for a wait that returns nothing names false too", async () => {
  const wait = () => Promise.resolve();
  assertEquals(
    await retry(fail, { wait }).catch(({ message }) => message),
    "Cannot retry as 'wait' must be a function that returns a number, or false to give up: received undefined",
  );
});
