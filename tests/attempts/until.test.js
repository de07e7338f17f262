import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import Bluebird from "bluebird";
import { reset, setup, until, UntilError } from "@bide/async";
import {
  abortAfter,
  fail,
  never,
  record,
  settle,
  setWallClock,
} from "../support/clock.js";

const attemptNumber = ({ attempt }) => attempt;
const no = () => false;
const restoringDefaults = () => ({ [Symbol.dispose]: reset });

Deno.test("until() resolves with the first truthy value by default", async () => {
  using time = new FakeTime(0);
  const values = [0, "", null, "yes"];
  assertEquals(await settle(time, until(() => values.shift())), {
    at: 3,
    value: "yes",
  });
});

Deno.test("until() awaits its condition, so an async false does not pass", async () => {
  using time = new FakeTime(0);
  const promise = until(attemptNumber, (n) => Promise.resolve(n === 3));
  assertEquals((await settle(time, promise)).value, 3);
});

Deno.test("until() rejects when fn fails on the third call, or the condition does", async () => {
  using time = new FakeTime(0);
  const third = (n) => n === 3 && Promise.reject("third");
  for (
    const start of [
      () => until(({ attempt }) => third(attempt)),
      () => until(attemptNumber, third),
      () => until(attemptNumber, (n) => n === 3 && fail("third")),
    ]
  ) assertEquals((await settle(time, start())).error, "third");
});

Deno.test("until() counts a slow condition as part of the attempt", async () => {
  using time = new FakeTime(0);
  const options = { attemptTimeout: 50, attempts: 2, wait: 10 };
  const run = await record(time, (fn) => until(fn, never, options));
  assertEquals([run.calls, run.at, run.error.cause.name], [
    [0, 60],
    110,
    "TimeoutError",
  ]);
  assert(run.signals[0].aborted);
});

Deno.test("until() gives wait and onRetry the result that failed the condition", async () => {
  using time = new FakeTime(0);
  const seen = [];
  const promise = until(attemptNumber, (n) => n === 3, {
    wait: ({ result }) => result * 10,
    onRetry: ({ result, error }) => seen.push([result, error]),
  });
  assertEquals((await settle(time, promise)).at, 30);
  assertEquals(seen, [[1, undefined], [2, undefined]]);
});

Deno.test("UntilError says what was awaited, for how long, and what was last seen", async () => {
  using time = new FakeTime(1000);
  const cause = new Error("refused");
  const options = {
    wait: 200,
    duration: 700,
    captureResults: 2,
    message: "db",
    retryIf: Boolean,
  };
  const fn = ({ attempt }) => attempt === 2 ? fail(cause) : attempt;
  const { error } = await settle(time, until(fn, no, options));
  assertInstanceOf(error, UntilError);
  assertEquals({ ...error }, {
    errorType: "duration",
    nbAttempts: 4,
    startedAt: 1000,
    duration: 700,
    capturedResults: [3, 4],
    options,
    lastResult: 4,
  });
  assertStrictEquals(error.options, options);
  assertStrictEquals(error.cause, cause);
  assertEquals(
    error.message,
    "db: condition not satisfied after 700ms / nbAttempts: 4 / last result: 4 / last error: Error: refused",
  );
});

Deno.test("until()'s retries option counts every call, and captureResults keeps the last values", async () => {
  for (
    const [captureResults, kept] of [[undefined, []], [1, [3]], [Infinity, [
      1,
      2,
      3,
    ]]]
  ) {
    using time = new FakeTime(0);
    const { error } = await settle(
      time,
      until(attemptNumber, no, { retries: 3, captureResults }),
    );
    assertEquals([error.errorType, error.nbAttempts, error.capturedResults], [
      "retries",
      3,
      kept,
    ]);
    assertEquals("cause" in error, false);
  }
});

Deno.test("onError runs once, and replaces the error", async () => {
  using time = new FakeTime(5);
  const seen = [];
  const options = {
    wait: 10,
    attempts: 2,
    duration: 10_000,
    captureResults: 5,
    onError({ reject, ...details }, given) {
      seen.push([details, given === options]);
      reject("mine");
      reject("too late");
    },
  };
  assertEquals(await settle(time, until(attemptNumber, no, options)), {
    at: 15,
    error: "mine",
  });
  const details = {
    errorType: "retries",
    nbAttempts: 2,
    startedAt: 5,
    capturedResults: [1, 2],
  };
  assertEquals(seen, [[details, true]]);
});

Deno.test("onError is awaited, may throw, and can be aborted", async () => {
  const giveUpWith = async (onError, signal) => {
    using time = new FakeTime(0);
    const options = { duration: 5, onError, signal: signal?.() };
    const { at, error } = await settle(time, until(never, options));
    return [at, error.name ?? error];
  };
  assertEquals(await giveUpWith(() => fail("thrown")), [5, "thrown"]);
  assertEquals(await giveUpWith(() => delay(10)), [15, "UntilError"]);
  assertEquals(
    await giveUpWith(({ reject }) => delay(10).then(() => reject("late"))),
    [15, "late"],
  );
  assertEquals(await giveUpWith(never, () => abortAfter(50, "stop")), [
    50,
    "stop",
  ]);
});

Deno.test("until() returns an instance of the given promise class", async () => {
  for (const name of ["Promise", "promise"]) {
    const promise = until(() => [1, 2], { [name]: Bluebird });
    assertInstanceOf(promise, Bluebird);
    assertEquals(await promise.map((n) => n * 2), [2, 4]);
    await assertRejects(
      () => until(no, { [name]: Bluebird, attempts: 1 }),
      UntilError,
    );
  }
});

Deno.test("setup() merges defaults, the options of a call override them, and reset() clears them", async () => {
  using time = new FakeTime(0);
  using _ = restoringDefaults();
  const builtIn = reset();
  setup({ wait: 50 });
  const current = setup({ retries: 3 });
  assertEquals([current.wait, current.retries, current.duration], [
    50,
    3,
    Infinity,
  ]);
  assertEquals(setup(current), current);
  assertEquals((await record(time, (fn) => until(fn))).calls, [0, 50, 100]);
  const own = { attempts: 2, wait: undefined };
  assertEquals((await record(time, (fn) => until(fn, own))).calls, [100, 150]);
  assertEquals(setup({ attempts: 4 }).attempts, 4);
  assertEquals(reset(), builtIn);
  assertEquals([builtIn.wait, builtIn.attempts], [0, Infinity]);
});

Deno.test("setup() changes nothing if an option is invalid", () => {
  using _ = restoringDefaults();
  assertThrows(
    () => setup({ wait: 5, duration: -1 }),
    RangeError,
    "'duration'",
  );
  assertEquals(setup().wait, 0);
});

Deno.test("the error's duration is the time taken, and no less than a deadline that has passed", async () => {
  using time = new FakeTime(0);
  const reported = async (options) => {
    const { error } = await settle(time, until(no, { wait: 40, ...options }));
    return [error.errorType, error.duration];
  };
  assertEquals(await reported({ attempts: 2, duration: 100 }), ["retries", 40]);
  assertEquals(await reported({ duration: 100, overshoot: true }), [
    "duration",
    120,
  ]);
  setWallClock(() => 0);
  assertEquals(await reported({ duration: 100 }), ["duration", 100]);
});

Deno.test("onError does not run if abandoning the attempt makes the caller abort", async () => {
  using time = new FakeTime(0);
  const controller = new AbortController();
  let onErrorCalls = 0;
  const call = until(({ signal }) => {
    signal.onabort = () => controller.abort("mine");
    return never();
  }, {
    duration: 10,
    signal: controller.signal,
    onError: () => onErrorCalls++,
  });
  assertEquals([(await settle(time, call)).error, onErrorCalls], ["mine", 0]);
});

Deno.test("a sync function is polled within one tick of a fake clock", async () => {
  using time = new FakeTime(0);
  const calls = [];
  const call = until(() => calls.push(time.now) === 3, {
    wait: 10,
    retries: 3,
    mine: 1,
  });
  time.tick(20);
  assertEquals(calls, [0, 10, 20]);
  await call;
});
