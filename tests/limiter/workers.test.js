// A host that works by request, on a fake clock. `tests/hosts` has the real one.
import { assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { limiter } from "@bide/async";
import { advance, flush, never } from "../support/clock.js";

function workers() {
  const time = new FakeTime(0);
  const { now } = performance;
  performance.now = () => time.now;
  globalThis.WebSocketPair = class {};
  return {
    time,
    /** A request that ends at once, and takes its timers with it. */
    briefly(action) {
      const { setTimeout } = globalThis;
      globalThis.setTimeout = () => {};
      action();
      globalThis.setTimeout = setTimeout;
    },
    [Symbol.dispose]() {
      delete globalThis.WebSocketPair;
      performance.now = now;
      time[Symbol.dispose]();
    },
  };
}

Deno.test("by request, shares and pauses that were lost end when they are due", async () => {
  using host = workers();
  const { time } = host;
  const api = limiter({ rate: { count: 1, per: 2_500 } });
  host.briefly(() => api.run(String));
  time.tick(40);
  assertEquals((await advance(time, api.run(() => time.now))).value, 2_500);
  host.briefly(() => api.pause(3_333));
  assertEquals((await advance(time, api.run(() => time.now))).value, 5_833);
  await advance(time, api.idle());
  while (time.next()) await flush();
  assertEquals(time.now, 8_333);
});

Deno.test("by request, the group of a crowded window is not put off by a timer that was lost", async () => {
  using host = workers();
  const api = limiter({ rate: { cost: 1_001, per: 9_000 } });
  host.briefly(() => {
    for (let i = 0; i < 1_001; i++) api.run(String);
  });
  await flush();
  host.time.tick(5_000);
  const all = api.run(() => host.time.now, { cost: 1_001 });
  assertEquals((await advance(host.time, all)).value, 9_009);
});

Deno.test("by request, a task loses its place only once its timer has been silent for 3 s", async () => {
  using host = workers();
  const { time } = host;
  const api = limiter({ limit: 1 });
  host.briefly(() => void api.run(never));
  const starts = [1, 2].map(() =>
    api.run(() => {
      const { now } = time;
      return delay(9_000).then(() => now);
    })
  );
  assertEquals((await advance(time, Promise.all(starts))).value, [
    4_000,
    13_000,
  ]);
  await flush();
  assertEquals([api.running, time.next()], [0, false]);
});

Deno.test("by request, a waiting task that was taken for dead still runs", async () => {
  using host = workers();
  const api = limiter();
  api.pause(4_500);
  let silent;
  host.briefly(() => silent = api.run(() => host.time.now));
  const both = Promise.all([silent, api.run(() => host.time.now)]);
  assertEquals((await advance(host.time, both)).value, [4_500, 4_500]);
});

Deno.test("by request, a share that counts from the end is not noticed late", async () => {
  using host = workers();
  using api = limiter({ rate: { count: 1, per: 300, from: "end" } });
  let finish;
  api.run(() => new Promise((done) => finish = done));
  const next = api.run(() => host.time.now);
  host.time.tick(20);
  const { setTimeout } = globalThis;
  globalThis.setTimeout = () => {};
  finish();
  await flush();
  globalThis.setTimeout = setTimeout;
  assertEquals((await advance(host.time, next)).value, 320);
});

/** A request that ends takes its promises' handlers with it too. */
function vanishing(host, action) {
  const { then } = Promise.prototype;
  Promise.prototype.then = never;
  try {
    host.briefly(action);
  } finally {
    Promise.prototype.then = then;
  }
}

Deno.test("by request, waiting tasks that never answer their call give way, all at once", async () => {
  using host = workers();
  const api = limiter();
  api.pause(100);
  vanishing(host, () => [1, 2, 3].forEach(() => api.run(String)));
  const { value } = await advance(host.time, api.run(() => host.time.now));
  assertEquals([value, api.pending], [3_100, 0]);
});

Deno.test("by request, idle() is not held by a request that has ended", async () => {
  using host = workers();
  const api = limiter();
  vanishing(host, () => api.run(never));
  assertEquals((await advance(host.time, api.idle())).at, 4_000);
  await flush();
  assertEquals(host.time.next(), false);
});

Deno.test("by request, a task that is withdrawn between its call and its answer stays out", async () => {
  for (const stop of ["clear", "cancel"]) {
    using _ = workers();
    const api = limiter();
    api.pause(Infinity);
    const task = api.run(() => "ran").catch(String);
    api.resume();
    api[stop]("stopped");
    await flush();
    assertEquals([await task, api.pending], ["stopped", 0]);
  }
});

Deno.test("by request, a task that is passed between its call and its answer keeps its one place in line", async () => {
  using _ = workers();
  const api = limiter({ limit: 1 });
  const order = [];
  api.pause(Infinity);
  const first = api.run(() => order.push("first"));
  api.resume();
  api.run(() => flush().then(flush).then(() => order.push("urgent")), {
    priority: 1,
  });
  await flush();
  assertEquals(api.pending, 1);
  await first;
  assertEquals(order, ["urgent", "first"]);
});
