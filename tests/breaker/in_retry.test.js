// These tests cover the `breaker` option.
import { assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import {
  circuitBreaker,
  limiter,
  retry,
  retryable,
  retryBudget,
  TimeoutError,
  until,
} from "@bide/async";
import {
  abortAfter,
  advance,
  fail,
  never,
  record,
  settle,
} from "../support/clock.js";
import { assertWarnings } from "../support/warnings.js";

const REFUSED = "ERR_CIRCUIT_OPEN";
const numberedFailure = ({ attempt }) => fail(`failure ${attempt}`);
const trip = (breaker) => breaker.run(fail).catch(String);

Deno.test("a call ends without waiting if the breaker would still be open, with its own failure as cause", async () => {
  const calls = [retry, until, (fn, options) => {
    let attempt = 0;
    return retryable(() => fn({ attempt: ++attempt }), options)();
  }];
  for (const call of calls) {
    using time = new FakeTime(0);
    const breaker = circuitBreaker({ failures: 2, cooldown: 11 });
    const retries = [];
    const onRetry = ({ attempt }) => retries.push(attempt);
    const options = { breaker, wait: 10, retryIf: () => true, onRetry };
    const { at, error } = await settle(time, call(numberedFailure, options));
    assertEquals([at, error.code, error.cause, retries], [
      10,
      REFUSED,
      "failure 2",
      [1],
    ]);
    const later = await settle(time, call(fail, options));
    assertEquals([later.error.code, "cause" in later.error], [REFUSED, false]);
  }
});

Deno.test("a retry whose wait outlasts the cooldown is the trial", async () => {
  using time = new FakeTime(0);
  const breaker = circuitBreaker({ failures: 1, cooldown: 10 });
  const { calls, value } = await record(
    time,
    (fn) => retry(fn, { breaker, wait: 10 }),
    ({ attempt }) => attempt < 3 ? fail("down") : "up",
  );
  assertEquals([calls, value, breaker.state], [[0, 10, 20], "up", "closed"]);
});

Deno.test("the last attempt's own error stands, though it opened the breaker", async () => {
  const breaker = circuitBreaker({ failures: 1 });
  const call = retry(numberedFailure, { breaker, attempts: 1 });
  assertEquals([await call.catch(String), breaker.state], [
    "failure 1",
    "open",
  ]);
});

Deno.test("breaker.run inside an attempt waits an outage out", async () => {
  using time = new FakeTime(0);
  const breaker = circuitBreaker({ failures: 1, cooldown: 25 });
  await trip(breaker);
  const call = retry(() => breaker.run(() => "up"), { wait: 10 });
  assertEquals(await settle(time, call), { at: 30, value: "up" });
});

Deno.test("each way that an attempt ends has its verdict", async () => {
  const afterQueue = () => {
    const api = limiter();
    api.pause(5);
    return api;
  };
  const cancelledLater = () => {
    const api = limiter();
    setTimeout(() => api.cancel(new TimeoutError()), 5);
    return api;
  };
  const expiring = () => abortAfter(10, new TimeoutError());
  // The attempt is a trial, so "closed" is a success, and "half-open" neither.
  for (
    const [name, start, state] of [
      ["an unmet result", (o) => until(() => false, o), "closed"],
      ["a condition that throws", (o) => until(String, fail, o), "closed"],
      [
        "an error that retryIf declines",
        (o) => retry(fail, { ...o, retryIf: () => false }),
        "open",
      ],
      [
        "attemptTimeout",
        (o) => retry(() => delay(20), { ...o, attemptTimeout: 10 }),
        "open",
      ],
      [
        "attemptTimeout after queueing",
        (o) =>
          retry(never, { ...o, attemptTimeout: 10, limiter: afterQueue() }),
        "open",
      ],
      ["duration", (o) => retry(never, { ...o, duration: 10 }), "open"],
      [
        "duration, with onError",
        (o) => until(never, { ...o, duration: 10, onError() {} }),
        "open",
      ],
      [
        "duration with a free limiter",
        (o) => retry(never, { ...o, duration: 10, limiter: limiter() }),
        "open",
      ],
      [
        "duration after queueing",
        (o) => retry(never, { ...o, duration: 10, limiter: afterQueue() }),
        "half-open",
      ],
      [
        "a timeout's abort",
        (o) => retry(never, { ...o, signal: expiring(), limiter: limiter() }),
        "open",
      ],
      [
        "a timeout's abort after queueing",
        (o) =>
          retry(never, { ...o, signal: expiring(), limiter: afterQueue() }),
        "half-open",
      ],
      [
        "another abort",
        (o) => retry(never, { ...o, signal: abortAfter(5, "stop") }),
        "half-open",
      ],
      [
        "the limiter's cancel",
        (o) => retry(never, { ...o, limiter: cancelledLater() }),
        "half-open",
      ],
    ]
  ) {
    using time = new FakeTime(0);
    const breaker = circuitBreaker({ failures: 1, cooldown: 100 });
    await trip(breaker);
    time.tick(100);
    await advance(time, start({ breaker, attempts: 1 }));
    await time.tickAsync(50);
    assertEquals([name, breaker.state], [name, state]);
  }
});

Deno.test("isFailure is asked about a timeout too", async () => {
  using time = new FakeTime(0);
  const seen = [];
  const breaker = circuitBreaker({
    failures: 1,
    isFailure: ({ name }) => void seen.push(name),
  });
  await settle(time, retry(never, { breaker, attemptTimeout: 5, attempts: 1 }));
  assertEquals([seen, breaker.state], [["TimeoutError"], "closed"]);
});

Deno.test("an attempt that is refused before it queues uses no rate and no token", async () => {
  using time = new FakeTime(0);
  const breaker = circuitBreaker({ failures: 1 });
  const budget = retryBudget({ burst: 1, ratio: 0 });
  using api = limiter({ rate: { count: 3, per: 9_999 } });
  const options = { budget, limiter: api, wait: 1 };
  for (const _ of [1, 2, 3]) {
    await advance(time, retry(fail, { ...options, breaker }));
  }
  const call = retry(({ attempt }) => attempt === 2 || fail(), options);
  assertEquals(await advance(time, call), { at: 1, value: true });
});

Deno.test("queued attempts are refused at their turn, without running or pausing the limiter", async () => {
  using time = new FakeTime(0);
  const breaker = circuitBreaker({ failures: 1 });
  const paused = [];
  using api = limiter({
    limit: 1,
    pauseFor: (error) => void paused.push(error),
  });
  const work = () => delay(10).then(() => fail("down"));
  const calls = [1, 2, 3].map(() =>
    retry(work, { breaker, limiter: api, attempts: 1 }).catch((error) =>
      error.code ?? error
    )
  );
  assertEquals(await settle(time, Promise.all(calls)), {
    at: 10,
    value: ["down", REFUSED, REFUSED],
  });
  await api.idle();
  assertEquals(paused, ["down"]);
});

Deno.test("an attempt that waits in the limiter does not hold the place of the trial", async () => {
  using time = new FakeTime(0);
  const breaker = circuitBreaker({ failures: 1, cooldown: 100 });
  await trip(breaker);
  time.tick(100);
  using api = limiter();
  api.pause(50);
  const queued = retry(() => "queued", { breaker, limiter: api });
  assertEquals(await breaker.run(() => "direct"), "direct");
  assertEquals((await settle(time, queued)).value, "queued");
});

Deno.test("a breaker option that is not one of ours is ignored with a warning", () =>
  assertWarnings([[
    "await bide.until(() => 1, { breaker: { fire() {} } })",
    "The option 'breaker' is ignored when you call until(): write a circuitBreaker()",
  ]]));
