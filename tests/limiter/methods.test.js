import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { limiter, retry, retryable, retryBudget, until } from "@bide/async";
import {
  advance,
  countingController,
  fail,
  flush,
  never,
} from "../support/clock.js";
import { assertPrints } from "../support/processes.js";
import { assertWarnings } from "../support/warnings.js";

/** When each of these tasks starts. A number is a cost. */
async function startsOf(time, api, ...costs) {
  const tasks = costs.map((cost) => api.run(() => time.now, { cost }));
  return (await advance(time, Promise.all(tasks))).value;
}

Deno.test("the highest priority starts first, equal ones in FIFO order, and none overtakes an expensive head", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { cost: 3, per: 10 } });
  const starts = [];
  const add = (name, cost, priority) =>
    api.run(() => starts.push(`${name}@${time.now}`), { cost, priority });
  await advance(
    time,
    Promise.all([
      add("a", 2),
      add("expensive", 3, 1),
      add("cheap", 1),
      add("last", 1, -Infinity),
      add("equal", 1, 1),
      add("urgent", 1, 1.5),
    ]),
  );
  assertEquals(
    starts.join(" "),
    "a@0 urgent@0 expensive@10 equal@20 cheap@20 last@20",
  );
});

Deno.test("until, retry and retryable pass on a priority only when it is given", async () => {
  const seen = [];
  const run = (fn, { signal: _, ...rest }) => (seen.push(rest), fn());
  for (const more of [{ priority: 0 }, {}]) {
    const options = { limiter: { run }, ...more };
    await until(() => true, options);
    await retry(String, options);
    await retryable(String, options)();
  }
  assertEquals(seen, [
    ...Array(3).fill({ cost: 1, priority: 0 }),
    ...Array(3).fill({ cost: 1 }),
  ]);
  await assertRejects(
    () => retry(fail, { limiter: { run }, priority: "high" }),
    TypeError,
    "'priority'",
  );
});

Deno.test("a lower charge frees capacity at once, and a higher one delays other tasks", async () => {
  for (const from of ["start", "end"]) {
    for (const [charged, start] of [[2, 5], [9, 100], [1e300, 100]]) {
      using time = new FakeTime(0);
      const rate = [{ cost: 10, per: 100, from }, { count: 2, per: 50 }];
      using api = limiter({ rate });
      const place = await api.run(({ place }) => place, { cost: 8 });
      setTimeout(() => place.charge(charged), 5);
      assertEquals(await startsOf(time, api, 8), [start]);
    }
  }
});

Deno.test("a charge stays for as long as the task counts, and after that changes nothing", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { cost: 10, per: 100 } });
  const place = await api.run(({ place }) => place);
  time.tick(50);
  api.run(String, { cost: 0.5 });
  place.charge(1e300);
  assertEquals(await startsOf(time, api, 0), [100]);
  place.charge(10);
  assertEquals(await startsOf(time, api, 9.5, 0.5), [100, 150]);
});

Deno.test("holdUntil keeps the slot, and a permit that counts from the end, until all have settled", async () => {
  for (
    const [options, start] of [
      [{ limit: 1 }, 30],
      [{ rate: { count: 1, per: 100, from: "end" } }, 130],
    ]
  ) {
    using time = new FakeTime(0);
    using api = limiter(options);
    const result = await api.run(({ place: { holdUntil } }) => {
      holdUntil(delay(30).then(fail));
      holdUntil(delay(10));
      return "stream";
    });
    assertEquals([result, api.running], ["stream", 1]);
    const idleAt = api.idle().then(() => time.now);
    assertEquals([await startsOf(time, api, 1), await idleAt], [
      [start],
      start,
    ]);
  }
});

Deno.test("a task whose result was returned is not aborted while it holds its slot", async () => {
  const api = limiter();
  const controller = new AbortController();
  const signal = await api.run(({ place, signal }) => {
    place.holdUntil(never());
    return signal;
  }, controller);
  controller.abort();
  api.cancel();
  assertEquals([signal.aborted, api.running], [false, 1]);
});

Deno.test("holdUntil after the task has ended keeps no slot, and warns", async () => {
  using api = limiter({ limit: 1 });
  const place = await api.run(({ place }) => place);
  await assertWarnings([[
    "(await bide.limiter().run(({ place }) => place)).holdUntil(bide.sleep(0))",
    "after its task had ended",
  ]]);
  const { warn } = console;
  console.warn = () => {};
  place.holdUntil(flush());
  console.warn = warn;
  api.run(never).catch(String);
  await flush();
  assertEquals(api.running, 1);
});

Deno.test("an attempt has the place of its task, through an adapter too", async () => {
  for (const call of [retry, until]) {
    using time = new FakeTime(0);
    using api = limiter({ limit: 1, rate: { cost: 10, per: 100 } });
    const run = (fn, options) => api.run(fn, options);
    await call(({ place }) => {
      place.charge(1);
      place.holdUntil(delay(20));
      return true;
    }, { limiter: { run }, cost: 10 });
    assertEquals(await startsOf(time, api, 9), [20]);
  }
});

Deno.test("pauseFor receives each failure before the next task can start", async () => {
  using time = new FakeTime(0);
  const received = [];
  const pauseFor = (...args) => (received.push(args), args[0]);
  using api = limiter({ limit: 1, pauseFor });
  api.run(() => delay(5).then(() => fail(40))).catch(String);
  api.run(() => fail(undefined)).catch(String);
  api.run(fail, { signal: AbortSignal.abort(999) }).catch(String);
  retry(() => fail(10), { limiter: api, attempts: 1 }).catch(String);
  assertEquals([await startsOf(time, api, 1), received], [
    [55],
    [[40], [undefined], [10]],
  ]);
});

Deno.test("an error or an invalid result of pauseFor or onEmpty is uncaught, and loses no task", () =>
  assertPrints(
    `const errors = [];
    process.on("uncaughtException", (error) => errors.push(error.name ?? error));
    const refuse = () => Promise.reject("own");
    for (const pauseFor of [() => { throw "thrown"; }, () => "5", () => -1]) {
      const api = bide.limiter({ limit: 1, pauseFor });
      console.log(...await Promise.all([api.run(refuse).catch(String), api.run(() => "next")]));
    }
    const budget = bide.retryBudget({ burst: 0, onEmpty() { throw "empty"; } });
    console.log(await bide.retry(refuse, { budget }).catch(String));
    await bide.sleep(1);
    console.log(errors.join());`,
    "own next\n".repeat(3) + "own\nthrown,TypeError,RangeError,empty\n",
  ));

Deno.test("update() changes only what is given, at once", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1, rate: { count: 3, per: 100 } });
  const tasks = [1, 2, 3, 4].map(() => api.run(() => delay(10)));
  api.update({ limit: 9, maxPending: 0 });
  await assertRejects(() => api.run(fail), RangeError, "'maxPending' is 0");
  assertEquals([api.running, api.pending], [3, 1]);
  api.update({ rate: [] });
  assertEquals((await advance(time, Promise.all(tasks))).at, 10);
  assertEquals(time.next(), false);
});

Deno.test("update() keeps the starts of a rate of the same kind and position, until each would have expired", async () => {
  const before = { count: 2, per: 100 };
  for (
    const [rate, starts] of [
      [{ count: 3, per: 30 }, [0, 30, 60, 90, 100]],
      [{ count: 1, per: 500 }, [100, 600, 1100, 1600, 2100]],
      [{ cost: 4, per: 30 }, [0, 0, 0, 0, 30]],
      [[{ cost: 9, per: 1 }, before], [0, 0, 100, 100, 200]],
    ]
  ) {
    using time = new FakeTime(0);
    using api = limiter({ rate: before });
    await startsOf(time, api, 1, 1);
    api.update({ rate });
    assertEquals(await startsOf(time, api, 1, 1, 1, 1, 1), starts);
  }
});

Deno.test("after update(), a waiting task that costs too much is rejected, and the others start", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { cost: 10, per: 100 } });
  const [, ...expensive] = [2, 9, 9].map((cost) => api.run(String, { cost }));
  const cheap = api.run(() => time.now, { cost: 3 });
  api.update({ rate: { cost: 5, per: 100 } });
  for (const task of expensive) {
    await assertRejects(() => task, RangeError, "at most the rate's 5");
  }
  assertEquals(await cheap, 0);
});

Deno.test("bad input to update(), charge() or holdUntil() changes nothing", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1, rate: { cost: 1, per: 10 } });
  const place = await api.run(({ place }) => place);
  for (
    const [call, Kind, text] of [
      [() => api.update(), TypeError, "'options'"],
      [
        () => api.update(3),
        TypeError,
        "'options' must be an object, as in { limit: 3 }",
      ],
      [() => api.update({ rate: [], limit: 0 }), RangeError, "'limit'"],
      [
        () => api.update({ rate: [{ cost: 9, per: 1 }, 1] }),
        TypeError,
        "'rate'",
      ],
      [() => api.update({ concurrency: 2 }), TypeError, "replaced by 'limit'"],
      [() => api.update({ pauseFor: String }), TypeError, "'pauseFor'"],
      [() => place.charge(undefined), TypeError, "'cost'"],
      [() => place.charge(-1), RangeError, "call charge() as 'cost'"],
      [
        () => place.holdUntil(never),
        TypeError,
        "call holdUntil() as 'promise' must be a promise that settles",
      ],
      [() => retryBudget({ onEmpty: 1 }), TypeError, "'onEmpty'"],
    ]
  ) assertThrows(call, Kind, text);
  assertEquals(await startsOf(time, api, 1, 1), [10, 20]);
});

Deno.test("resume() ends every pause, and no later one", async () => {
  using time = new FakeTime(0);
  using api = limiter();
  [Infinity, 50].forEach(api.pause);
  setTimeout(api.resume, 20);
  assertEquals([await startsOf(time, api, 1), time.next()], [[20], false]);
  api.pause(100);
  assertEquals(await startsOf(time, api, 1), [120]);
});

Deno.test("clear() rejects only the tasks that wait, even if that frees capacity", async () => {
  using api = limiter({ rate: { cost: 2, per: 60_000 } });
  const tasks = [1, 2, 1].map((cost) =>
    api.run(() => flush().then(() => "ran"), { cost }).catch(({ name }) => name)
  );
  api.clear();
  assertEquals(await Promise.all(tasks), ["ran", "AbortError", "AbortError"]);
  assertEquals(await api.run(() => "goes on"), "goes on");
  const refused = retry(fail, { limiter: api }).catch(String);
  api.clear(null);
  assertEquals(await refused, "null");
});

Deno.test("a cancelled limiter sets no timer, whatever is called", async () => {
  using time = new FakeTime(0);
  const api = limiter({
    rate: { cost: 9, per: 9, from: "end" },
    pauseFor: () => 9,
  });
  api.run(() => flush().then(fail)).catch(String);
  api.cancel();
  api.update({ rate: { count: 1, per: 9 } });
  api.resume();
  await api.idle();
  assertEquals(time.next(), false);
});

Deno.test("onEmpty is called each time that the budget denies a retry", async () => {
  using time = new FakeTime(0);
  let rejections = 0;
  const budget = retryBudget({
    ratio: 0,
    burst: 1,
    onEmpty: () => rejections++,
  });
  const counts = [];
  for (const attempts of [2, 1, 5, 5]) {
    await advance(time, retry(fail, { budget, attempts }));
    counts.push(rejections);
  }
  assertEquals(counts, [0, 0, 1, 2]);
});

Deno.test("a window with many starts keeps few timers, and frees capacity at most 0.1% late", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { count: 4_000, per: 100_000 } });
  const starts = [];
  const add = () => api.run(() => starts.push(time.now));
  for (let i = 0; i < 4_000; i++) add(), time.tick(1);
  for (let i = 0; i < 4_000; i++) add();
  let timers = 0;
  while (starts.length < 8_000 && time.next()) timers++;
  const delays = starts.slice(4_000).map((at, i) => at - starts[i] - 100_000);
  assertEquals([Math.min(...delays), Math.max(...delays)], [0, 100]);
  assertEquals(timers < 1_100, true);
  await flush();
});

Deno.test("once its many starts have expired, a window is exact again", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { count: 2_000, per: 100_000 } });
  for (let i = 0; i < 2_000; i++) api.run(String);
  time.tick(200_000);
  api.update({ rate: { count: 1, per: 100_000 } });
  assertEquals(await startsOf(time, api, 1, 1), [200_000, 300_000]);
});

Deno.test("a window that is empty again keeps no rounding error", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { cost: 1e9, per: 10 } });
  await startsOf(time, api, 0.1, 1e8 + 0.3, 0.2);
  api.update({ rate: { cost: 1e-9, per: 10 } });
  assertEquals(await startsOf(time, api, 1e-9, 1e-9), [10, 20]);
});

Deno.test("a charge above the rate limit still counts in full after an update", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { cost: 100, per: 10 } });
  await api.run(({ place }) => place.charge(500));
  api.update({ rate: { cost: 400, per: 10 } });
  assertEquals(await startsOf(time, api, 1), [10]);
});

Deno.test("a task that has failed leaves no listener, and its signal is not aborted later", async () => {
  const api = limiter();
  const controller = countingController();
  const signal = await api.run(({ place, signal }) => {
    place.holdUntil(never());
    throw signal;
  }, { signal: controller.signal }).catch((signal) => signal);
  api.cancel();
  assertEquals([controller.listeners, signal.aborted], [0, false]);
});

Deno.test("pauseFor may return false or null for no pause", async () => {
  for (const result of [false, null]) {
    await assertPrints(
      `const api = bide.limiter({ pauseFor: () => ${result} });
      await api.run(() => Promise.reject(404)).catch(String);
      console.log(await api.run(() => "ran"));`,
      "ran\n",
    );
  }
});
