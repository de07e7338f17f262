// The options `limiter`, `cost` and `budget`.
import {
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import {
  limiter,
  map,
  retry,
  retryable,
  retryBudget,
  until,
} from "@bide/async";
import {
  abortAfter,
  advance,
  countingController,
  fail,
  flush,
  never,
  record,
  settle,
} from "../support/clock.js";

const always = () => true;

for (const call of [until, retry]) {
  const test = (title, fn) => Deno.test(`${call.name}() ${title}`, fn);

  test("has each attempt admitted, at its cost, and holds no slot between attempts", async () => {
    using time = new FakeTime(0);
    using api = limiter({ limit: 1, rate: { cost: 5, per: 100 } });
    const calls = [];
    const promise = call(() => calls.push(time.now) > 2 || fail(), {
      limiter: api,
      cost: 2,
      wait: 30,
      retryIf: always,
    });
    assertEquals([calls, (await advance(time, api.run(always))).at], [[0], 0]);
    await advance(time, promise);
    assertEquals(calls, [0, 30, 100]);
  });

  test("counts time in the queue towards duration, and not attemptTimeout", async () => {
    using time = new FakeTime(0);
    const api = limiter();
    const start = (options) => {
      api.pause(100);
      return record(
        time,
        (fn) => call(fn, { limiter: api, ...options }),
        () => delay(10).then(always),
      );
    };
    assertEquals((await start({ attemptTimeout: 20 })).at, 110);
    api.pause(100);
    const { at, error } = await advance(
      time,
      call(fail, { limiter: api, duration: 50, drain: true }),
    );
    assertEquals([
      at,
      api.pending,
      /nbAttempts: 0|0 attempts/.test(error.message),
    ], [160, 0, true]);
  });

  test("keeps the slot of an attempt that has timed out until it settles", async () => {
    using time = new FakeTime(0);
    const options = {
      limiter: limiter({ limit: 1 }),
      attemptTimeout: 20,
      wait: 1,
    };
    const run = await record(
      time,
      (fn) => call(fn, options),
      ({ attempt }) => attempt > 1 || delay(70),
    );
    assertEquals([run.calls, run.value], [[0, 70], true]);
  });

  test("ends when the limiter rejects an attempt, and does not retry", async () => {
    using time = new FakeTime(0);
    const api = limiter({ rate: { cost: 1, per: 999 } });
    const start = (options) =>
      record(
        time,
        (fn) => call(fn, { limiter: api, retryIf: fail, ...options }),
        never,
      );
    assertStringIncludes((await start({ cost: 2 })).error.message, "'cost'");
    setTimeout(() => api.cancel("why"), 5);
    const run = await start();
    assertEquals([run.calls, run.error, run.signals[0].reason], [
      [0],
      "why",
      "why",
    ]);
    assertEquals(
      (await start({ limiter: { run: () => fail("thrown") } })).error,
      "thrown",
    );
  });

  test("takes any object with run(), which sees how each attempt ends", async () => {
    using time = new FakeTime(0);
    const seen = [];
    const own = {
      async run(fn, { signal, cost }) {
        await delay(10);
        seen.push([
          cost,
          signal.aborted,
          await fn().catch((error) => `threw ${error}`),
        ]);
      },
    };
    const options = { limiter: own, wait: 1, retryIf: always };
    const run = await record(
      time,
      (fn) => call(fn, options),
      ({ attempt }) => attempt > 1 ? "value" : fail("one"),
    );
    assertEquals([run.calls, seen.splice(0)], [[10, 21], [[
      1,
      false,
      "threw one",
    ], [1, false, "value"]]]);
    await advance(
      time,
      call(fail, { ...options, signal: abortAfter(5, "stop") }),
    );
    time.next();
    await flush();
    assertEquals(seen, [[1, true, "threw stop"]]);
  });

  test("gives up as if out of attempts when the budget is empty", async () => {
    using time = new FakeTime(0);
    const options = {
      budget: retryBudget({ burst: 2 }),
      wait: 1,
      attempts: 9,
      retryIf: always,
    };
    const run = await record(
      time,
      (fn) => call(fn, options),
      ({ attempt }) => fail(attempt),
    );
    assertEquals([run.calls, run.error.errorType ?? run.error], [
      [0, 1, 2],
      call === until ? "retries" : 3,
    ]);
  });

  test("rejects an invalid limiter, cost or budget", async () => {
    for (const name of ["limiter", "cost", "budget"]) {
      for (const bad of [{}, null]) {
        await assertRejects(
          () => call(fail, { [name]: bad }),
          TypeError,
          `'${name}'`,
        );
      }
    }
  });
}

Deno.test("a pause in onRetry delays the next task in the queue", async () => {
  using time = new FakeTime(0);
  const api = limiter({ limit: 1 });
  const options = { limiter: api, wait: 1, onRetry: () => api.pause(100) };
  retry(({ attempt }) => attempt > 1 || delay(5).then(fail), options);
  assertEquals((await advance(time, api.run(() => time.now))).value, 105);
});

Deno.test("map() around retry() on one limiter does not deadlock", async () => {
  using time = new FakeTime(0);
  let calls = 0;
  const flaky = retryable((n) => ++calls <= 3 ? fail() : n, {
    limiter: limiter({ limit: 1 }),
    wait: 1,
  });
  assertEquals(
    (await settle(time, map([1, 2, 3], flaky, { limit: 3 }))).value,
    [1, 2, 3],
  );
});

Deno.test("a budget starts with 10 retries, earns one in ten calls, and never holds more than 10", async () => {
  using time = new FakeTime(0);
  const budget = retryBudget();
  const retriesAfter = async (calls) => {
    for (let i = 0; i < calls; i++) await retry(always, { budget });
    const options = { budget, wait: 1, attempts: 99 };
    return (await record(time, (fn) => retry(fn, options), fail)).calls.length -
      1;
  };
  const counts = [];
  for (const calls of [0, 9, 8, 0, 500]) counts.push(await retriesAfter(calls));
  assertEquals(counts, [10, 1, 0, 1, 10]);
});

Deno.test("retryBudget() throws on invalid options", () => {
  assertThrows(() => retryBudget({ ratio: -1 }), RangeError, "'ratio'");
  assertThrows(() => retryBudget({ burst: "1" }), TypeError, "'burst'");
  assertThrows(() => retryBudget({ mine: 1 }), TypeError, "'mine'");
});

Deno.test("a third-party limiter's signal aborts the attempt, and keeps no listener", async () => {
  const controller = countingController();
  const foreign = { run: (task) => task({ signal: controller.signal }) };
  let calls = 0;
  const call = () => retry(() => ++calls, { limiter: foreign }).catch(String);
  assertEquals([await call(), controller.listeners], [1, 0]);
  controller.abort("revoked");
  assertEquals([await call(), calls], ["revoked", 1]);
});

Deno.test("a task that a third-party limiter has aborted settles, which frees its slot", async () => {
  let place;
  const run = (task) => place = task({ signal: AbortSignal.abort("revoked") });
  await retry(always, { limiter: { run } }).catch(String);
  assertEquals(await Promise.race([place.catch(String), flush()]), "revoked");
});

Deno.test("a limiter that calls its task twice starts one attempt", async () => {
  let attempts = 0;
  const run = (task) => Promise.allSettled([task(), task()]);
  await retry(() => Promise.resolve(++attempts), { limiter: { run } });
  assertEquals(attempts, 1);
});
