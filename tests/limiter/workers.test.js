// A simulation of Workers, on a fake clock. `tests/hosts` runs the real workerd.
import { assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { limiter } from "@bide/async";
import { advance, flush, never } from "../support/clock.js";
import { simulateWorkers } from "../support/workers.js";

Deno.test("on Workers, permits and pauses that were lost end when they are due", async () => {
  using host = simulateWorkers();
  const { time } = host;
  const api = limiter({ rate: { count: 1, per: 2_500 } });
  host.inEndedRequest(() => api.run(String));
  time.tick(40);
  assertEquals((await advance(time, api.run(() => time.now))).value, 2_500);
  host.inEndedRequest(() => api.pause(3_333));
  assertEquals((await advance(time, api.run(() => time.now))).value, 5_833);
  await advance(time, api.idle());
  while (time.next()) await flush();
  assertEquals(time.now, 8_333);
});

Deno.test("on Workers, a lost timer does not delay the expiry of a batch of permits", async () => {
  using host = simulateWorkers();
  const api = limiter({ rate: { cost: 1_001, per: 9_000 } });
  host.inEndedRequest(() => {
    for (let i = 0; i < 1_001; i++) api.run(String);
  });
  await flush();
  host.time.tick(5_000);
  const all = api.run(() => host.time.now, { cost: 1_001 });
  assertEquals((await advance(host.time, all)).value, 9_009);
});

Deno.test("on Workers, a task loses its slot only once its heartbeat has been silent for 3 s", async () => {
  using host = simulateWorkers();
  const { time } = host;
  const api = limiter({ limit: 1 });
  host.inEndedRequest(() => void api.run(never));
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

Deno.test("on Workers, a waiting task that was evicted by mistake still runs", async () => {
  using host = simulateWorkers();
  const api = limiter();
  api.pause(4_500);
  let silent;
  host.inEndedRequest(() => silent = api.run(() => host.time.now));
  const both = Promise.all([silent, api.run(() => host.time.now)]);
  assertEquals((await advance(host.time, both)).value, [4_500, 4_500]);
});

Deno.test("on Workers, a permit that counts from the end expires on time", async () => {
  using host = simulateWorkers();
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

Deno.test("on Workers, the waiting tasks of an ended request are evicted together", async () => {
  using host = simulateWorkers();
  const api = limiter();
  api.pause(100);
  host.inEndedRequestWithoutPromises(
    () => [1, 2, 3].forEach(() => api.run(String)),
  );
  const { value } = await advance(host.time, api.run(() => host.time.now));
  assertEquals([value, api.pending], [3_100, 0]);
});

Deno.test("on Workers, idle() is not blocked by a request that has ended", async () => {
  using host = simulateWorkers();
  const api = limiter();
  host.inEndedRequestWithoutPromises(() => api.run(never));
  assertEquals((await advance(host.time, api.idle())).at, 4_000);
  await flush();
  assertEquals(host.time.next(), false);
});

Deno.test("on Workers, a task that is rejected between waking and starting never starts", async () => {
  for (const stop of ["clear", "cancel"]) {
    using _ = simulateWorkers();
    const api = limiter();
    api.pause(Infinity);
    const task = api.run(() => "ran").catch(String);
    api.resume();
    api[stop]("stopped");
    await flush();
    assertEquals([await task, api.pending], ["stopped", 0]);
  }
});

Deno.test("on Workers, a task that is overtaken between waking and starting stays queued once", async () => {
  using _ = simulateWorkers();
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

Deno.test("on Workers, the next task has started when a caller resumes", async () => {
  using _ = simulateWorkers();
  using api = limiter({ limit: 1 });
  await [api.run(flush), api.run(never).catch(String)][0];
  assertEquals([api.running, api.pending], [1, 0]);
});

Deno.test("on Workers, an ended request's tasks stop counting towards maxPending, wherever they are queued", async () => {
  using host = simulateWorkers();
  using api = limiter({ maxPending: 2 });
  api.pause(5_000);
  const first = api.run(() => host.time.now);
  host.inEndedRequestWithoutPromises(() => api.run(String));
  host.time.tick(4_000);
  const both = Promise.all([first, api.run(() => host.time.now)]);
  assertEquals((await advance(host.time, both)).value, [5_000, 5_000]);
});
