import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { reactive } from "@vue/reactivity";
import { limiter, limiterGroup, retry } from "@bide/async";
import { abortAfter, advance, fail, flush, never } from "../support/clock.js";
import { grantAll, withFakeRedis } from "../support/fake_redis.js";
import { BEHAVIOUR, runCheck } from "../support/limiter_behaviour.js";
import { assertPrints } from "../support/processes.js";
import { simulateWorkers } from "../support/workers.js";

/** Runs the clock, and returns the time at which the group becomes empty. */
async function timeOfDrop(time, group) {
  await flush();
  while (group.size > 0 && time.next()) await flush();
  assertEquals([group.size, time.next()], [0, false]);
  return time.now;
}

for (const [name, check] of Object.entries(BEHAVIOUR)) {
  Deno.test(`a group's limiter: ${name}`, async () => {
    using group = limiterGroup(limiter);
    await runCheck(check, group.get);
  });
}

Deno.test("each key has its own limits, and keys compare as in a Map", async () => {
  using time = new FakeTime(0);
  const created = [];
  using group = limiterGroup((key) => {
    created.push(key);
    return limiter({ rate: { count: 1, per: 100 } });
  });
  const starts = [1, "1", NaN, 1, NaN].map((key) =>
    retry(() => time.now, { limiter: group.get(key) })
  );
  assertEquals((await advance(time, Promise.all(starts))).value, [
    0,
    0,
    0,
    100,
    100,
  ]);
  assertEquals([created, group.size], [[1, "1", NaN], 3]);
});

Deno.test("a key is dropped exactly idleTimeout after its last task, counted start or pause", async () => {
  const task = (api) => api.run(() => delay(30));
  const rate = { count: 1, per: 500 };
  for (
    const [options, use, droppedAt] of [
      [{}, String, 100],
      [{}, (api) => api.run(() => delay(5_000)), 5_100],
      [{}, (api) => api.run(({ place }) => place.holdUntil(delay(700))), 800],
      [{ rate }, task, 600],
      [{ rate: { ...rate, from: "end" } }, task, 630],
      [
        { rate },
        (api) => (task(api), api.update({ rate: { count: 1, per: 1 } })),
        600,
      ],
      [{}, (api) => api.pause(900), 1_000],
      [{}, (api) => setTimeout(() => api.pause(5), 90), 195],
      [{}, (api) => (api.pause(Infinity), setTimeout(api.resume, 900)), 1_000],
      [{ pauseFor: () => 900 }, (api) => api.run(fail).catch(String), 1_000],
      [{}, (api) => setTimeout(() => (api.idle(), api.clear()), 90), 100],
    ]
  ) {
    using time = new FakeTime(0);
    const group = limiterGroup(() => limiter(options), { idleTimeout: 100 });
    use(group.get("key"));
    assertEquals(await timeOfDrop(time, group), droppedAt);
  }
});

Deno.test("idleTimeout is a minute by default, and may be 0", async () => {
  for (
    const [options, droppedAt] of [[undefined, 60_050], [
      { idleTimeout: 0 },
      50,
    ]]
  ) {
    using time = new FakeTime(0);
    const group = limiterGroup(
      () => limiter({ rate: { count: 1, per: 50 } }),
      options,
    );
    group.get("key").run(String);
    assertEquals(await timeOfDrop(time, group), droppedAt);
  }
});

Deno.test("a limiter that was kept past idleTimeout shares the limits of a new one", async () => {
  using time = new FakeTime(0);
  using group = limiterGroup(() => limiter({ limit: 1 }), { idleTimeout: 100 });
  const kept = group.get("key");
  kept.update({ limit: 9 });
  time.tick(100);
  await kept.idle();
  kept.clear();
  assertEquals([kept.running, kept.pending, group.size], [0, 0, 0]);
  const work = () => delay(10).then(() => time.now);
  const ends = [
    retry(work, { limiter: kept }),
    group.get("key").run(work),
    kept.run(work),
  ];
  assertEquals((await advance(time, Promise.all(ends))).value, [110, 120, 130]);
});

Deno.test("a Redis limiter's key is kept while its start counts, or its pause runs", async () => {
  for (const [pauseMs, droppedAt] of [[0, 600], [900, 1_000]]) {
    using time = new FakeTime(0);
    const options = { rate: { count: 1, per: 500 }, pauseFor: () => pauseMs };
    const group = limiterGroup(
      () => withFakeRedis(time, grantAll, options).api,
      { idleTimeout: 100 },
    );
    await group.get("key").run(fail).catch(String);
    await group.idle();
    assertEquals(await timeOfDrop(time, group), droppedAt);
  }
});

Deno.test("on Workers, keys are dropped although their requests have ended, and never early", async () => {
  using host = simulateWorkers();
  const { time } = host;
  const group = limiterGroup(() => limiter({ rate: { count: 1, per: 500 } }), {
    idleTimeout: 100,
  });
  const { setTimeout } = globalThis;
  globalThis.setTimeout = () => {};
  await group.get("finished").run(String);
  group.get("abandoned").run(never);
  await flush();
  globalThis.setTimeout = setTimeout;
  const sizes = [599, 1, 3_000].map((ms) => (time.tick(ms), group.size));
  assertEquals(sizes, [2, 1, 0]);
});

Deno.test("a create that throws or returns no limiter fails that call, and leaves nothing", async () => {
  using time = new FakeTime(0);
  let create = limiter;
  const group = limiterGroup(() => create(), { idleTimeout: 1 });
  const kept = group.get("key");
  time.tick(1);
  for (
    const [bad, Kind, text] of [
      [() => fail(new RangeError("mine")), RangeError, "mine"],
      [
        () => {},
        TypeError,
        "'create(key)' must be a limiter() or a redisLimiter(): received undefined",
      ],
      [() => Promise.resolve(limiter()), TypeError, "received a promise"],
      [() => ({ run: String }), TypeError, "'create(key)'"],
    ]
  ) {
    create = bad;
    assertThrows(() => group.get("key"), Kind, text);
    await assertRejects(() => kept.run(fail), Kind, text);
    await assertRejects(() => retry(fail, { limiter: kept }), Kind, text);
    assertEquals([group.size, time.next()], [0, false]);
  }
});

Deno.test("idle() waits for all keys, including tasks added meanwhile, and can be aborted", async () => {
  using time = new FakeTime(0);
  using group = limiterGroup(() => limiter());
  await assertRejects(
    () => group.idle({ signal: AbortSignal.abort(new Error("stop")) }),
    Error,
    "stop",
  );
  const visit = (key) => group.get(key).run(() => delay(10));
  visit("a");
  visit("b").then(() => visit("c")).then(() => visit("a"));
  assertEquals(
    await advance(time, group.idle({ signal: abortAfter(5, "stop") })),
    { at: 5, error: "stop" },
  );
  assertEquals((await advance(time, group.idle())).at, 30);
});

Deno.test("cancel() rejects the tasks of all keys, now and later, and leaves no timer", async () => {
  using time = new FakeTime(0);
  const group = limiterGroup(() =>
    limiter({ limit: 1, rate: { count: 9, per: 9_999 } })
  );
  const kept = group.get("a");
  const tasks = ["a", "a", "b"].map((key) =>
    group.get(key).run(() => delay(10))
  );
  group.cancel("why");
  group.cancel("again");
  kept.pause(5);
  tasks.push(kept.run(fail), retry(fail, { limiter: group.get("new") }));
  assertEquals(
    await Promise.all(tasks.map((task) => task.catch(String))),
    Array(5).fill("why"),
  );
  assertEquals([
    (await advance(time, group.idle())).at,
    group.size,
    time.next(),
  ], [10, 0, false]);
});

Deno.test("cancelling one key spares the others, and lasts until the key is dropped", async () => {
  using time = new FakeTime(0);
  using group = limiterGroup(() => limiter(), { idleTimeout: 100 });
  const outcomeOf = (api) => api.run(() => "ran").catch(({ name }) => name);
  const disposed = group.get("a");
  {
    using _ = disposed;
  }
  const outcomes = [outcomeOf(group.get("a")), outcomeOf(group.get("b"))];
  time.tick(100);
  outcomes.push(outcomeOf(disposed), outcomeOf(group.get("a")));
  assertEquals(await Promise.all(outcomes), [
    "AbortError",
    "ran",
    "AbortError",
    "ran",
  ]);
});

Deno.test("a limiter that create has wrapped is not bypassed", async () => {
  let callCount = 0;
  using group = limiterGroup(() => {
    const api = limiter();
    return { ...api, run: (...args) => (callCount++, api.run(...args)) };
  });
  await retry(String, { limiter: group.get("key") });
  assertEquals(callCount, 1);
});

Deno.test("groups, limiters and the arguments of tasks work in Vue's reactive()", async () => {
  using group = limiterGroup(() => reactive(limiter({ limit: 1 })));
  const state = reactive({ group, api: group.get("key") });
  const readSignal = (context) => {
    state.context = context;
    state.context.place.charge(2);
    return state.context.signal.aborted;
  };
  assertEquals([
    await state.api.run(readSignal),
    await retry(readSignal, { limiter: state.group.get("key") }),
  ], [false, false]);
  assertEquals(state.group.size, 1);
});

Deno.test("no timer of a group keeps the process alive", () =>
  assertPrints(
    `const group = bide.limiterGroup(() => bide.limiter({ rate: { count: 1, per: 20 } }), { idleTimeout: 1e9 });
    for (const n of [1, 2]) group.get("key").run(() => console.log("task " + n));`,
    "task 1\ntask 2\n",
  ));

Deno.test("limiterGroup() throws on invalid input", () => {
  for (
    const [args, Kind, text] of [
      [[{ limit: 1 }], TypeError, "'create' must be a function"],
      [[limiter, { idleTimeout: -1 }], RangeError, "'idleTimeout'"],
      [[limiter, { timeout: 1 }], TypeError, "replaced by 'idleTimeout'"],
    ]
  ) assertThrows(() => limiterGroup(...args), Kind, text);
});

Deno.test("idle() visits each key a bounded number of times during a crawl", async () => {
  using time = new FakeTime(0);
  let visitCount = 0;
  using group = limiterGroup(() => {
    const api = limiter();
    const { idle } = api;
    return Object.assign(api, { idle: (o) => (visitCount++, idle(o)) });
  });
  const hostCount = 200;
  async function crawl() {
    for (let host = 0; host < hostCount; host++) {
      await group.get(host).run(() => delay(1));
    }
  }
  crawl();
  assertEquals((await advance(time, group.idle())).at, hostCount);
  assertEquals(visitCount <= 2 * hostCount, true, `${visitCount} visits`);
});

Deno.test("idle() waits for a task that was given to a key's limiter directly", async () => {
  using time = new FakeTime(0);
  const limiters = { a: limiter(), b: limiter() };
  using group = limiterGroup((key) => limiters[key]);
  group.get("a");
  group.get("b").run(() => delay(10)).then(() =>
    limiters.a.run(() => delay(10))
  );
  assertEquals((await advance(time, group.idle())).at, 20);
});

Deno.test("keys that share a busy limiter are dropped after their own last task", async () => {
  using time = new FakeTime(0);
  using shared = limiter();
  const group = limiterGroup(() => shared, { idleTimeout: 100 });
  const { setTimeout } = globalThis;
  let timerCount = 0;
  globalThis.setTimeout = (...args) => (timerCount++, setTimeout(...args));
  const slow = group.get("slow");
  slow.run(({ place }) => place.holdUntil(delay(5_000)));
  const sizes = new Set();
  for (let key = 0; key < 300; key++) {
    await (key % 2 ? group.get(key).run(String) : retry(String, {
      limiter: group.get(key),
    }));
    await time.tickAsync(10);
    if (key >= 10) sizes.add(group.size);
  }
  assertEquals([[...sizes], slow.running], [[10], 1]);
  assertEquals(timerCount < 5 * 300, true, `${timerCount} timers`);
  assertEquals(await timeOfDrop(time, group), 5_100);
});

Deno.test("the last key of a shared limiter stays while the limiter has state", async () => {
  using time = new FakeTime(0);
  const shared = limiter({ rate: { count: 9, per: 500 } });
  const group = limiterGroup(() => shared, { idleTimeout: 100 });
  await Promise.all(["a", "b", "c"].map((key) => group.get(key).run(String)));
  await time.tickAsync(100);
  assertEquals(group.size, 1);
  group.cancel("why");
  assertEquals(await shared.run(String).catch(String), "why");
  assertEquals(time.next(), false);
});

Deno.test("idle() of a dropped key checks its options", async () => {
  using time = new FakeTime(0);
  using group = limiterGroup(() => limiter(), { idleTimeout: 1 });
  const kept = group.get("key");
  time.tick(1);
  await assertRejects(() => kept.idle({ signl: 1 }), TypeError, "'signal'");
  const signal = AbortSignal.abort("stop");
  assertEquals(await kept.idle({ signal }).catch(String), "stop");
});
