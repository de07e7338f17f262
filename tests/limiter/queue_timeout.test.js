import { assertEquals, assertInstanceOf, assertThrows } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { defer, limiter, limiterGroup, retry, TimeoutError } from "@bide/async";
import {
  advance,
  fail,
  flush,
  never,
  settle,
  setWallClock,
} from "../support/clock.js";
import { grantAll, withFakeRedis } from "../support/fake_redis.js";
import { assertPrints } from "../support/processes.js";
import { simulateWorkers } from "../support/workers.js";

/** Submits a task at each time. Resolves with when and how each one ended. */
function runAt(time, api, arrivals, work = String) {
  const run = () => api.run(work).then(() => "ran", ({ code }) => code);
  const outcomes = arrivals.map((ms) =>
    delay(ms).then(run).then((outcome) => [time.now, outcome])
  );
  return advance(time, Promise.all(outcomes)).then(({ value }) => value);
}

const expiredAt = (ms) => [ms, "ERR_QUEUE_TIMEOUT"];
const ARRIVALS = [0, 0, 1, 7, 10, 11, 500, 999, 1_000, 1_003];
const EXPIRIES = ARRIVALS.map((ms) => expiredAt(ms + 1_000));

Deno.test("each task is rejected exactly queueTimeout after it was queued", async () => {
  const options = { queueTimeout: 1_000 };
  for (
    const create of [
      () => limiter(options),
      () => limiterGroup(() => limiter(options)).get("key"),
      (time) => withFakeRedis(time, () => [0, 400], options).api,
    ]
  ) {
    using time = new FakeTime(0);
    using api = create(time);
    api.pause(Infinity);
    assertEquals(await runAt(time, api, ARRIVALS), EXPIRIES);
    assertEquals(api.pending, 0);
  }
});

Deno.test("on Workers, a task expires on time although the request that set the timer has ended", async () => {
  using host = simulateWorkers();
  using api = limiter({ queueTimeout: 1_000 });
  api.pause(Infinity);
  host.inEndedRequestWithoutPromises(() => api.run(fail));
  assertEquals(await runAt(host.time, api, ARRIVALS), EXPIRIES);
  assertEquals(api.pending, 0);
});

Deno.test("queueTimeout never affects a task that has started, and leaves no timer", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1, queueTimeout: 100 });
  assertEquals(await runAt(time, api, [0, 10, 250], () => delay(300)), [
    [300, "ran"],
    expiredAt(110),
    [600, "ran"],
  ]);
  assertEquals(time.next(), false);
});

Deno.test("a task whose turn comes while its overdue timer waits to fire does not start", async () => {
  using time = new FakeTime(0);
  using api = limiter({ queueTimeout: 50 });
  api.pause(Infinity);
  // This timer is older, so it fires first, as I/O does after a busy event loop.
  setTimeout(() => api.resume(), 50);
  const outcome = api.run(() => "ran").catch(({ code }) => code);
  assertEquals(await settle(time, outcome), {
    at: 50,
    value: "ERR_QUEUE_TIMEOUT",
  });
});

Deno.test("a task starts if its turn comes 1 ms before queueTimeout", async () => {
  using time = new FakeTime(0);
  using api = limiter({ queueTimeout: 100 });
  api.pause(99);
  assertEquals(await runAt(time, api, [0]), [[99, "ran"]]);
});

Deno.test("queueTimeout: 0 rejects only the tasks that cannot start at once", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1, queueTimeout: 0 });
  assertEquals(await runAt(time, api, [0, 0, 3], () => delay(5)), [
    [5, "ran"],
    expiredAt(0),
    expiredAt(3),
  ]);
});

Deno.test("a task that expires lets the cheaper one behind it start, and uses no rate", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { cost: 10, per: 999 }, queueTimeout: 100 });
  api.run(String, { cost: 5 });
  api.run(fail, { cost: 10 }).catch(String);
  const cheap = delay(50).then(() => api.run(() => time.now, { cost: 5 }));
  assertEquals((await advance(time, cheap)).value, 100);
});

Deno.test("a grant that arrives for an expired task is refunded to Redis", async () => {
  using time = new FakeTime(0);
  const slowly = (message) => delay(50).then(() => grantAll(message));
  const { api, sentEvents } = withFakeRedis(time, slowly, { queueTimeout: 20 });
  assertEquals(await runAt(time, api, [0]), [expiredAt(20)]);
  await settle(time, api.idle());
  assertEquals(sentEvents(), ["refund"]);
});

Deno.test("20,000 queued tasks share about 100 timers", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1, queueTimeout: 10_000 });
  api.run(never).catch(String);
  const { setTimeout } = globalThis;
  let timerCount = 0;
  let expiredCount = 0;
  globalThis.setTimeout = (...args) => (timerCount++, setTimeout(...args));
  for (let count = 0; count < 20_000; count++) {
    api.run(fail).catch(() => expiredCount++);
    if (count % 4 === 0) time.tick(1);
  }
  assertEquals(timerCount < 150, true, `${timerCount} timers`);
  time.tick(10_000);
  await flush();
  assertEquals([expiredCount, time.next()], [20_000, false]);
});

Deno.test("a wall clock that stands still or jumps moves an expiry by 1% at most", async () => {
  for (
    const clock of [() => 0, (now) => now > 2 ? now + 1e9 : now, (now) => -now]
  ) {
    using time = new FakeTime(0);
    using api = limiter({ queueTimeout: 1_000 });
    api.pause(Infinity);
    setWallClock(() => clock(time.now));
    const outcomes = await runAt(time, api, ARRIVALS);
    const errors = outcomes.map(([at], i) => Math.abs(at - EXPIRIES[i][0]));
    assertEquals(errors.filter((ms) => ms > 10), []);
  }
});

Deno.test("an attempt that expires ends its call, with the last failure as cause", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { count: 1, per: 999 }, queueTimeout: 100 });
  const call = retry(() => fail("first"), { limiter: api, wait: 10 });
  const { at, error } = await advance(time, call);
  assertInstanceOf(error, TimeoutError);
  assertEquals([at, error.cause, error.message], [
    110,
    "first",
    "The task did not start within its 'queueTimeout' of 100ms",
  ]);
});

Deno.test("the process stays alive for a task to expire, and no longer", () =>
  assertPrints(
    `const full = bide.limiter({ limit: 1, queueTimeout: 20 });
    full.run(() => new Promise(() => {}));
    console.log(await full.run(String).catch((error) => error.code));
    const patient = bide.limiter({ limit: 1, queueTimeout: 1e9 });
    await Promise.all([1, 2].map(() => patient.run(() => bide.sleep(1))));`,
    "ERR_QUEUE_TIMEOUT\n",
  ));

Deno.test("queueTimeout is checked, and update() neither takes nor resets it", async () => {
  using time = new FakeTime(0);
  assertThrows(
    () => limiter({ queueTimeout: -1 }),
    RangeError,
    "'queueTimeout'",
  );
  assertThrows(
    () => limiter({ queueTimeout: "1" }),
    TypeError,
    "'queueTimeout'",
  );
  using api = limiter({ queueTimeout: 5 });
  assertThrows(() => api.update({ queueTimeout: 1 }), TypeError, "left out");
  api.update({ limit: 1 });
  api.pause(99);
  assertEquals(await runAt(time, api, [0]), [expiredAt(5)]);
});

Deno.test("a full queue has the code ERR_QUEUE_FULL, in a limiter and in defer()", async () => {
  using api = limiter({ maxPending: 0 });
  api.pause(Infinity);
  using gated = defer(fail, { maxPending: 1 }).until(() => 0).is(1);
  gated().catch(String);
  for (const call of [() => api.run(fail), gated]) {
    const error = await new Promise((done) => done(call())).catch((e) => e);
    assertEquals([error.name, error.code], ["RangeError", "ERR_QUEUE_FULL"]);
  }
});
