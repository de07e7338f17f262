import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertThrows,
} from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { reactive } from "@vue/reactivity";
import {
  circuitBreaker,
  CircuitOpenError,
  retry,
  TimeoutError,
} from "@bide/async";
import {
  abortAfter,
  fail,
  flush,
  never,
  settle,
  setWallClock,
} from "../support/clock.js";
import { assertPrints } from "../support/processes.js";

const down = () => fail("down");
const outcomeOf = (promise) => promise.catch((error) => error.code ?? error);
const REFUSED = "ERR_CIRCUIT_OPEN";

/** Runs one call for each letter: "x" fails, and "." succeeds. */
async function play(breaker, letters) {
  for (const letter of letters) {
    await outcomeOf(breaker.run(letter === "x" ? down : String));
  }
  return breaker.state;
}

async function openedBreaker(options) {
  const breaker = circuitBreaker({ failures: 1, cooldown: 100, ...options });
  await play(breaker, "x");
  return breaker;
}

/** Starts a call that the test ends by hand. */
function startCall(breaker, options) {
  const call = {};
  const work = new Promise((...ends) => [call.succeed, call.fail] = ends);
  call.outcome = outcomeOf(breaker.run(() => work, options));
  return call;
}

Deno.test("a breaker opens once `failures` of the last `outOf` outcomes are failures", async () => {
  for (
    const [options, letters, state] of [
      [{ failures: 3, outOf: 5 }, "xx", "closed"],
      [{ failures: 3, outOf: 5 }, "xxx", "open"],
      [{ failures: 3, outOf: 5 }, "x.x.x", "open"],
      [{ failures: 3, outOf: 5 }, "x..x.x", "closed"],
      [{ failures: 3, outOf: 5 }, "x..x.xx", "open"],
      [{ failures: 2 }, "x..x", "open"],
      [{ failures: 2 }, "x...x", "closed"],
      [{}, "x".repeat(9), "closed"],
      [{}, `x${".".repeat(10)}${"x".repeat(9)}`, "open"],
      [{}, `x${".".repeat(11)}${"x".repeat(9)}`, "closed"],
    ]
  ) {
    assertEquals([letters, await play(circuitBreaker(options), letters)], [
      letters,
      state,
    ]);
  }
});

Deno.test("an open breaker rejects at once with a new error that says how long is left", async () => {
  using time = new FakeTime(0);
  const breaker = await openedBreaker({
    cooldown: undefined,
    name: "payments",
  });
  const refuse = () => assertRejects(() => breaker.run(fail), CircuitOpenError);
  const first = await refuse();
  time.tick(9_999);
  const last = await refuse();
  assertEquals([first.name, first.code, first.breakerName, first.message], [
    "CircuitOpenError",
    REFUSED,
    "payments",
    'The circuit breaker "payments" is open: the next trial is in 10000ms',
  ]);
  assertEquals([first.remainingMs, last.remainingMs], [10_000, 1]);
  assertEquals(["cause" in first, time.next()], [false, false]);
});

Deno.test("after the cooldown one trial passes, and its success forgets the old failures", async () => {
  using time = new FakeTime(0);
  const changes = [];
  const onStateChange = (...change) => changes.push([time.now, ...change]);
  const breaker = circuitBreaker({ failures: 2, cooldown: 100, onStateChange });
  await play(breaker, "xx");
  time.tick(100);
  assertEquals([breaker.state, changes.length], ["half-open", 1]);
  time.tick(5);
  const [trial, ...others] = [1, 2, 3].map(() => startCall(breaker));
  assertEquals(await Promise.all(others.map((call) => call.outcome)), [
    REFUSED,
    REFUSED,
  ]);
  time.tick(5);
  trial.succeed("up");
  assertEquals([await trial.outcome, await play(breaker, "x")], [
    "up",
    "closed",
  ]);
  assertEquals(changes, [
    [0, "open", "down"],
    [105, "half-open", undefined],
    [110, "closed", undefined],
  ]);
});

Deno.test("a trial that fails opens the breaker for a whole cooldown from then", async () => {
  using time = new FakeTime(0);
  const breaker = await openedBreaker();
  time.tick(100);
  const trial = startCall(breaker);
  time.tick(30);
  trial.fail("still down");
  await trial.outcome;
  const states = [99, 1].map((ms) => (time.tick(ms), breaker.state));
  assertEquals(states, ["open", "half-open"]);
});

Deno.test("a trial that is cancelled makes the next call the trial", async () => {
  using time = new FakeTime(0);
  const breaker = await openedBreaker();
  time.tick(100);
  const trial = startCall(breaker, { signal: abortAfter(5, "stop") });
  time.tick(5);
  assertEquals([await trial.outcome, breaker.state], ["stop", "half-open"]);
  assertEquals(await play(breaker, "."), "closed");
});

Deno.test("while a trial hangs, one more is allowed after each cooldown", async () => {
  using time = new FakeTime(0);
  const breaker = await openedBreaker();
  const starts = [];
  // The end of the first trial must not free the place of the second.
  const signal = abortAfter(250, "stop");
  for (; time.now <= 400; time.tick(10)) {
    const options = starts.length === 0 ? { signal } : {};
    outcomeOf(breaker.run(() => (starts.push(time.now), never()), options));
  }
  assertEquals(starts, [100, 200, 300, 400]);
});

Deno.test("a call from before the last change of state neither closes nor opens the breaker", async () => {
  using time = new FakeTime(0);
  const breaker = circuitBreaker({ failures: 1, cooldown: 100 });
  const slowCalls = [1, 2, 3].map(() => startCall(breaker));
  await play(breaker, "x");
  const stateAfter = async (end) => (end(), await flush(), breaker.state);
  assertEquals(await stateAfter(slowCalls[0].succeed), "open");
  time.tick(100);
  const trial = startCall(breaker);
  assertEquals(await stateAfter(slowCalls[1].succeed), "half-open");
  assertEquals(await stateAfter(trial.succeed), "closed");
  assertEquals(await stateAfter(() => slowCalls[2].fail("late")), "closed");
});

Deno.test("an abort counts only if its reason is a timeout, and then once", async () => {
  const timedOut = new DOMException("", "TimeoutError");
  for (
    const [reason, states] of [
      [new Error("stop"), ["closed", "closed"]],
      [null, ["closed", "closed"]],
      [timedOut, ["closed", "open"]],
      [new TimeoutError(), ["closed", "open"]],
    ]
  ) {
    using time = new FakeTime(0);
    const breaker = circuitBreaker({ failures: 2 });
    const failsLater = () => delay(10).then(down);
    for (const state of states) {
      breaker.run(failsLater, { signal: abortAfter(5, reason) }).catch(String);
      await time.tickAsync(10);
      await flush();
      assertEquals(breaker.state, state);
    }
  }
});

Deno.test("a call whose signal has already aborted is not the trial, and does not count", async () => {
  using time = new FakeTime(0);
  const breaker = await openedBreaker();
  time.tick(100);
  const signal = AbortSignal.abort(new TimeoutError());
  await assertRejects(() => breaker.run(fail, { signal }), TimeoutError);
  assertEquals(await play(breaker, "."), "closed");
});

Deno.test("an error that isFailure declines counts as a success", async () => {
  using time = new FakeTime(0);
  const breaker = await openedBreaker({ isFailure: (error) => error !== 404 });
  time.tick(100);
  assertEquals([await outcomeOf(breaker.run(() => fail(404))), breaker.state], [
    404,
    "closed",
  ]);
});

Deno.test("another breaker's refusal counts as neither", async () => {
  using time = new FakeTime(0);
  const inner = await openedBreaker({ cooldown: 999 });
  const outer = await openedBreaker();
  time.tick(100);
  assertEquals(await outcomeOf(outer.run(() => inner.run(fail))), REFUSED);
  assertEquals([outer.state, await play(outer, ".")], ["half-open", "closed"]);
});

Deno.test("reset() closes the breaker, forgets outcomes, and ignores calls in flight", async () => {
  const changes = [];
  const breaker = circuitBreaker({
    failures: 2,
    onStateChange: (state) => changes.push(state),
  });
  const { run, reset } = breaker;
  const slowCall = startCall({ run });
  await play(breaker, "x");
  reset();
  slowCall.fail("late");
  await slowCall.outcome;
  assertEquals([await play(breaker, "x"), await play(breaker, "x")], [
    "closed",
    "open",
  ]);
  reset();
  assertEquals(changes, ["open", "closed"]);
});

Deno.test("a clock that is set back costs one more cooldown at most", async () => {
  using time = new FakeTime(3_600_000);
  const breaker = await openedBreaker();
  setWallClock(() => time.now - 3_600_000);
  const states = [0, 99, 1].map((ms) => (time.tick(ms), breaker.state));
  assertEquals(states, ["open", "open", "half-open"]);
});

Deno.test("a hook that aborts the trial before it starts leaves room for the next", async () => {
  using time = new FakeTime(0);
  const controller = new AbortController();
  const onStateChange = (state) =>
    state === "half-open" && controller.abort("stop");
  const breaker = await openedBreaker({ onStateChange });
  time.tick(100);
  const options = { breaker, signal: controller.signal, attemptTimeout: 50 };
  assertEquals(await settle(time, retry(fail, options)), {
    at: 100,
    error: "stop",
  });
  assertEquals(await play(breaker, "."), "closed");
});

Deno.test("the errors of a breaker's hooks are uncaught, and it keeps no process alive", () =>
  assertPrints(
    `process.on("uncaughtException", (error) => console.log("uncaught " + error));
    const breaker = bide.circuitBreaker({
      failures: 1,
      cooldown: 1e9,
      isFailure() { throw "isFailure"; },
      onStateChange() { throw "onStateChange"; },
    });
    const error = await breaker.run(() => Promise.reject("down")).catch(String);
    await bide.sleep(1);
    console.log(error, breaker.state);`,
    "uncaught isFailure\nuncaught onStateChange\ndown open\n",
  ));

Deno.test("a breaker works inside Vue's reactive()", async () => {
  const { breaker } = reactive({ breaker: circuitBreaker({ failures: 1 }) });
  assertEquals(await outcomeOf(retry(down, { breaker })), REFUSED);
});

Deno.test("circuitBreaker() throws for a bad option, and run() rejects for a bad argument", async () => {
  for (
    const [options, Kind, text] of [
      [
        { failures: 0 },
        RangeError,
        "'failures' must be a positive integer: received 0",
      ],
      [{ failures: Infinity }, RangeError, "'failures'"],
      [{ failures: "3" }, TypeError, "'failures'"],
      [
        { failures: 3, outOf: 2 },
        RangeError,
        "'outOf' must be an integer, at least 'failures' (3)",
      ],
      [{ outOf: 5 }, RangeError, "at least 'failures' (10)"],
      [{ outOf: Infinity }, RangeError, "'outOf'"],
      [{ cooldown: NaN }, RangeError, "'cooldown'"],
      [{ isFailure: true }, TypeError, "'isFailure'"],
      [{ onStateChange: null }, TypeError, "'onStateChange'"],
      [{ name: 1 }, TypeError, "'name'"],
      [{ resetTimeout: 1 }, TypeError, "replaced by 'cooldown'"],
      [{ other: 1 }, TypeError, "no such option"],
      [5, TypeError, "'options'"],
    ]
  ) assertThrows(() => circuitBreaker(options), Kind, text);
  const breaker = circuitBreaker({ failures: 1 });
  for (
    const args of [[Promise.resolve()], [String, { signal: 1 }], [String, {
      cost: 1,
    }]]
  ) {
    assertInstanceOf(
      await breaker.run(...args).catch((error) => error),
      TypeError,
    );
  }
  assert(breaker.state === "closed");
});
