// Workers throw from `setTimeout` once a request has too many timers.
import { assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { limiter, map, retry, until } from "@bide/async";
import {
  advance,
  countingController,
  fail,
  flush,
  never,
} from "../support/clock.js";
import { simulateWorkers } from "../support/workers.js";

/** While `isReached` is true, no timer can be set. */
function capTimers() {
  const { setTimeout } = globalThis;
  const cap = { isReached: false };
  globalThis.setTimeout = (...args) =>
    cap.isReached ? fail("too many timers") : setTimeout(...args);
  return cap;
}

Deno.test("on Workers, a task that ends at the cap on timers settles, and the limits stay exact", async () => {
  using host = simulateWorkers();
  const { time } = host;
  const cap = capTimers();
  using api = limiter({ limit: 1, rate: { count: 1, per: 100, from: "end" } });
  const first = api.run(() => Promise.resolve("done"));
  cap.isReached = true;
  assertEquals([await api.run(fail).catch(String), await first], [
    "too many timers",
    "done",
  ]);
  api.pause(50);
  cap.isReached = false;
  const starts = [1, 2].map(() =>
    api.run(() => delay(10).then(() => time.now - 10))
  );
  assertEquals((await advance(time, Promise.all(starts))).value, [100, 210]);
});

Deno.test("on Workers, a call whose heartbeat cannot go on is rejected, and the others start", async () => {
  using host = simulateWorkers();
  const { time } = host;
  const cap = capTimers();
  using api = limiter();
  api.pause(1_500);
  const calls = [api.run(fail).catch(String), api.idle().catch(String)];
  cap.isReached = true;
  time.tick(1_000);
  cap.isReached = false;
  assertEquals(await Promise.all(calls), [
    "too many timers",
    "too many timers",
  ]);
  assertEquals((await advance(time, api.run(String))).at, 1_500);
});

Deno.test("a timer that cannot be set rejects retry and until, and frees their slot and listener", async () => {
  for (const call of [retry, until]) {
    for (const options of [{}, { duration: 9 }, { attemptTimeout: 9 }]) {
      using _ = new FakeTime(0);
      using api = limiter({ limit: 1 });
      const controller = countingController();
      const { signal } = controller;
      capTimers().isReached = true;
      const result = call(() => Promise.reject(), {
        ...options,
        limiter: api,
        retryIf: () => true,
        drain: true,
        signal,
      }).catch(String);
      assertEquals(await Promise.race([result, flush()]), "too many timers");
      await flush();
      assertEquals([api.running, controller.listeners], [0, 0]);
    }
  }
});

Deno.test("a timer that cannot be set rejects map, and aborts its other tasks", async () => {
  for (const from of ["start", "end"]) {
    using _ = new FakeTime(0);
    const cap = capTimers();
    let firstSignal;
    const result = map([0, 1], (id, _, { signal }) => {
      firstSignal ??= signal;
      cap.isReached = true;
      return id ? Promise.resolve() : never();
    }, { rate: { count: 9, per: 9, from } }).catch(String);
    assertEquals([await Promise.race([result, flush()]), firstSignal.aborted], [
      "too many timers",
      true,
    ]);
  }
});
