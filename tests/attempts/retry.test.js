import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
} from "@std/assert";
import { FakeTime } from "@std/testing/time";
import {
  backoff,
  reset,
  retry,
  retryable,
  setup,
  TimeoutError,
} from "@bide/async";
import { abortAfter, fail, never, record, settle } from "../support/clock.js";

const attemptNumber = ({ attempt }) => attempt;
const failWithNumber = ({ attempt }) => fail(attempt);

function stubRandom(value) {
  const { random } = Math;
  Math.random = () => value;
  return { [Symbol.dispose]: () => Math.random = random };
}

Deno.test("retry() makes 5 attempts with backoff by default, regardless of setup()", async () => {
  using time = new FakeTime(0);
  using _ = stubRandom(0);
  setup({ attempts: 1, wait: 1 });
  const run = await record(time, (fn) => retry(fn, {}), failWithNumber).finally(
    reset,
  );
  assertEquals([run.calls, run.error], [[0, 100, 300, 700, 1500], 5]);
});

Deno.test("retry() with options, even undefined ones, returns a plain promise", async () => {
  const promise = retry(() => 0, undefined);
  assertStrictEquals(promise.constructor, Promise);
  assertEquals(await promise, 0);
});

Deno.test("retry()'s TimeoutError has the last failure as its cause, if there was one", async () => {
  using time = new FakeTime(0);
  const options = { wait: 60, duration: 100, message: "upload" };
  const { error } = await settle(time, retry(failWithNumber, options));
  assertInstanceOf(error, TimeoutError);
  assertEquals(error.cause, 2);
  assertEquals(
    error.message,
    "upload: Timed out after 100ms and 2 attempts; last failure: 2",
  );
  const stuck = await settle(time, retry(never, { duration: 5 }));
  assertEquals(stuck.error.message, "Timed out after 5ms and 1 attempt");
  assertEquals("cause" in stuck.error, false);
});

Deno.test("retryable() keeps the arguments, this, name and length", async () => {
  using time = new FakeTime(0);
  const account = {
    calls: 0,
    pay: retryable(function pay(amount, to) {
      return ++this.calls < 3 ? fail("busy") : [amount, to, arguments.length];
    }, { wait: 10 }),
  };
  assertEquals(await settle(time, account.pay(5, "Ada")), {
    at: 20,
    value: [5, "Ada", 2],
  });
  assertEquals([account.pay.name, account.pay.length], ["pay", 2]);
});

Deno.test("backoff() grows to max, and jitter only shortens a wait", () => {
  const waits = (options) =>
    [1, 2, 3, 20].map((attempt) => backoff(options)({ attempt }));
  assertEquals(waits({ jitter: 0 }), [100, 200, 400, 30_000]);
  using _ = stubRandom(0.5);
  assertEquals(waits(), [75, 150, 300, 22_500]);
  assertEquals(waits({ initial: 10, factor: 3, max: 50, jitter: 1 }), [
    5,
    15,
    25,
    25,
  ]);
});

Deno.test("backoff() is never NaN nor above max in 2,000 steps", () => {
  for (
    const options of [{}, { initial: 0 }, { factor: Infinity }, { jitter: 1 }]
  ) {
    const wait = backoff(options);
    for (let attempt = 1; attempt <= 2000; attempt++) {
      const ms = wait({ attempt });
      assert(ms >= 0 && ms <= 30_000, `${ms} at step ${attempt}`);
    }
  }
});

Deno.test("the builder runs nothing until it is given an assertion, and can be reused", async () => {
  using time = new FakeTime(0);
  let calls = 0;
  const builder = retry();
  assertStrictEquals(builder.fn(() => ++calls), builder);
  assertEquals([await time.nextAsync(), calls], [false, 0]);
  const passesAt = (n) =>
    settle(time, builder.until((value) => assertEquals(value, n)));
  assertEquals(await passesAt(2), { at: 200, value: 2 });
  assertEquals(await passesAt(5), { at: 600, value: 5 });
});

Deno.test("the builder's until() rejects with the last error itself", async () => {
  for (const assertion of [fail, (value) => Promise.reject(value)]) {
    using time = new FakeTime(0);
    assertEquals(await settle(time, retry(attemptNumber).until(assertion)), {
      at: 1000,
      error: 6,
    });
  }
});

Deno.test("an assertion fails by returning false, and by no other value", async () => {
  using time = new FakeTime(0);
  const once = () => retry(() => "x").withTimeout(0);
  for (const assertion of [() => false, () => Promise.resolve(false)]) {
    const { error } = await settle(time, once().until(assertion));
    assertEquals(error.message, 'The assertion returned false for "x"');
  }
  for (const value of [0, null, undefined]) {
    assertEquals(await once().until(() => value), "x");
  }
});

Deno.test("ensure() needs every call to pass, and resolves with the last value", async () => {
  using time = new FakeTime(0);
  const ensure = (fn, assertion) =>
    settle(time, retry(fn).withTimeout(500).ensure(assertion));
  assertEquals(await ensure(attemptNumber, () => {}), { at: 600, value: 4 });
  assertEquals(await ensure(attemptNumber, (n) => n < 2 || fail("two")), {
    at: 800,
    error: "two",
  });
  assertEquals(await ensure(failWithNumber, () => {}), { at: 800, error: 1 });
});

Deno.test("untilTruthy() and ensureTruthy() await a predicate, or test the value", async () => {
  using time = new FakeTime(0);
  const count = retry(({ attempt }) => attempt - 1);
  const below = (n) => (value) => Promise.resolve(value < n);
  assertEquals((await settle(time, count.untilTruthy())).value, 1);
  assertEquals((await settle(time, count.ensureTruthy(below(9)))).value, 5);
  await assertRejects(
    () => count.ensureTruthy(),
    Error,
    "returned false for 0",
  );
  const { error } = await settle(time, count.untilTruthy(below(0)));
  assertEquals(error.message, "The predicate returned false for 5");
});

Deno.test("the builder turns its timeout into a number of attempts, and only a deadline interrupts", async () => {
  using time = new FakeTime(0);
  const run = await record(
    time,
    (fn) => retry(fn).withTimeout(3).withRetryDelay(0).untilTruthy(),
  );
  assertEquals(run.calls, [0, 1, 2, 3]);
  const endless = retry(() => 1).withTimeout(Infinity).withDeadline(5000);
  const { error, at } = await settle(time, endless.ensureTruthy());
  assertEquals([error.name, at], ["TimeoutError", 5003]);
});

Deno.test("an awaited builder behaves like retry(fn, {}), unless its timing was set", async () => {
  using time = new FakeTime(0);
  using _ = stubRandom(0);
  const gaps = async (configure) => {
    const { calls, error } = await record(
      time,
      (fn) => configure(retry(fn)),
      failWithNumber,
    );
    return [calls.map((at) => at - calls[0]), error.name ?? error];
  };
  assertEquals(await gaps((builder) => builder), [[0, 100, 300, 700, 1500], 5]);
  assertEquals(await gaps((builder) => builder.withTimeout(200)), [
    [0, 200],
    2,
  ]);
  assertEquals(await gaps((builder) => builder.withRetryDelay(500)), [[
    0,
    500,
    1000,
  ], 3]);
  assertEquals(await gaps((builder) => builder.withDeadline(150)), [
    [0, 100],
    "TimeoutError",
  ]);
  assertEquals(
    await gaps((builder) => builder.withSignal(abortAfter(50, "stop"))),
    [[0], "stop"],
  );
});

Deno.test("the builder reads the writable defaults when it is created", async () => {
  using time = new FakeTime(0);
  const { defaultTimeout, defaultRetryDelay } = retry;
  assertEquals([defaultTimeout, defaultRetryDelay], [1000, 200]);
  Object.assign(retry, { defaultTimeout: 20, defaultRetryDelay: 10 });
  const builder = retry();
  Object.assign(retry, { defaultTimeout, defaultRetryDelay });
  assertEquals(
    (await record(time, (fn) => builder.fn(fn).untilTruthy())).calls,
    [0, 10, 20],
  );
});

Deno.test("the builder's catch() and finally() run it once, as awaiting does", async () => {
  let calls = 0;
  const once = (fn) => retry(() => fn(++calls)).withTimeout(0);
  assertEquals(await once(fail).catch((error) => [error]), [1]);
  assertEquals([await once(Number).finally(() => calls += 10), calls], [2, 12]);
});

Deno.test("ensure() that reaches its deadline says that its checks passed", async () => {
  using time = new FakeTime(0);
  const messageOf = async (fn, timeoutMs) => {
    const builder = retry(fn).withTimeout(timeoutMs).withDeadline(350);
    return (await settle(time, builder.ensure(() => true))).error.message;
  };
  assertEquals(
    await messageOf(String, 250),
    "Timed out after 350ms and 2 attempts; every check so far passed, but the last was due at 400ms or later",
  );
  assertEquals(
    await messageOf(String, Infinity),
    "Timed out after 350ms and 2 attempts; every check so far passed, but there is no last one",
  );
  assertEquals(
    await messageOf(never, 250),
    "Timed out after 350ms and 1 attempt",
  );
});
