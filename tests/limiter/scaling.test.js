// Work is counted here, never timed. The benchmark has the times.
import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { limiter } from "@bide/async";
import { advance, flush, never } from "../support/clock.js";
import { simulateWorkers } from "../support/workers.js";

/** Counts the timers that are set, and those that are still pending. */
function countTimers() {
  const { setTimeout, clearTimeout } = globalThis;
  const counts = { set: 0, pending: 0 };
  globalThis.setTimeout = (...args) => {
    counts.set++;
    counts.pending++;
    return setTimeout(...args);
  };
  globalThis.clearTimeout = (id) => {
    counts.pending--;
    clearTimeout(id);
  };
  return counts;
}

Deno.test("repeated pauses share one timer, and end exactly", async () => {
  using time = new FakeTime(0);
  const timers = countTimers();
  using api = limiter();
  for (let i = 0; i < 3_000; i++) {
    time.tick(1);
    api.pause(60_000);
  }
  assertEquals(timers.pending, 1);
  assertEquals((await advance(time, api.run(String))).at, 63_000);
});

Deno.test("ever shorter pauses keep few timers, and end at most 0.5% late", async () => {
  using time = new FakeTime(0);
  const timers = countTimers();
  using api = limiter();
  for (; time.now < 10_000; time.tick(1)) api.pause(60_000 - time.now);
  assert(timers.pending < 1_100, `${timers.pending} timers`);
  const start = api.run(() => time.now);
  time.tick(60_000);
  assertEquals(await start, 60_255);
});

Deno.test("on Workers, repeated pauses set one timer, and end exactly", async () => {
  using host = simulateWorkers();
  const { time } = host;
  const timers = countTimers();
  using api = limiter();
  for (let i = 0; i < 50; i++) {
    time.tick(1);
    api.pause(100);
  }
  assertEquals(timers.set, 1);
  assertEquals((await advance(time, api.run(String))).at, 150);
});

Deno.test("on Workers, a burst of tasks reads the clock a fixed number of times for each", async () => {
  using host = simulateWorkers();
  using api = limiter({ rate: { count: 1e6, per: 60_000 } });
  let clockReads = 0;
  performance.now = () => (clockReads++, host.time.now);
  for (let i = 0; i < 2_000; i++) api.run(never).catch(String);
  assert(clockReads < 10 * 2_000, `${clockReads} reads`);
  await flush();
});

Deno.test("update() looks at no queued task unless one may cost too much", () => {
  using api = limiter({ rate: { cost: 100, per: 60_000 } });
  api.pause(Infinity);
  for (let i = 0; i < 1_000; i++) {
    api.run(String, { cost: i ? 1 : 90 }).catch(String);
  }
  api.update({ rate: { cost: 50, per: 60_000 } });
  const { filter } = Array.prototype;
  let scanCount = 0;
  Array.prototype.filter = function (...args) {
    if (this.length > 900) scanCount++;
    return filter.apply(this, args);
  };
  try {
    for (const cost of [40, 100, 2]) {
      api.update({ limit: 8, rate: { cost, per: 60_000 } });
    }
  } finally {
    Array.prototype.filter = filter;
  }
  assertEquals([scanCount, api.pending], [0, 999]);
});
