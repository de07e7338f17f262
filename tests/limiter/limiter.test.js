import { AsyncLocalStorage } from "node:async_hooks";
import { getEventListeners } from "node:events";
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { limiter, map } from "@bide/async";
import {
  abortAfter,
  advance,
  countingController,
  fail,
  flush,
  never,
} from "../support/clock.js";
import { runProgram } from "../support/processes.js";

/** When each task starts. A task is given as its duration and its cost. */
async function startTimes(options, tasks, prepare) {
  using time = new FakeTime(0);
  using api = limiter(options);
  prepare?.(api);
  const run = ([ms, cost]) =>
    api.run(() => {
      const { now } = time;
      return ms ? delay(ms).then(() => now) : now;
    }, { cost });
  return (await advance(time, Promise.all(tasks.map(run)))).value;
}

const taking = (...times) => times.map((ms) => [ms]);
const costing = (...costs) => costs.map((cost) => [0, cost]);

Deno.test("limiter() enforces the concurrency limit and the rate limit, counted from the start or the end", async () => {
  const rate = { count: 2, per: 100 };
  assertEquals(await startTimes(undefined, taking(9, 9)), [0, 0]);
  assertEquals(await startTimes({ limit: 2 }, taking(30, 10, 5, 5)), [
    0,
    0,
    10,
    15,
  ]);
  assertEquals(await startTimes({ rate }, taking(30, 10, 5, 5, 5)), [
    0,
    0,
    100,
    100,
    200,
  ]);
  assertEquals(
    await startTimes(
      { rate: { ...rate, from: "end" } },
      taking(30, 10, 5, 5, 5),
    ),
    [0, 0, 110, 130, 215],
  );
  assertEquals(
    await startTimes({ rate: { count: Infinity, per: 9 } }, taking(0, 0)),
    [0, 0],
  );
});

Deno.test("the pool's rate can count from the end too", async () => {
  using time = new FakeTime(0);
  const starts = [];
  const work = (ms) => (starts.push(time.now), delay(ms));
  await advance(
    time,
    map([30, 10, 5, 5], work, { rate: { count: 2, per: 100, from: "end" } }),
  );
  assertEquals([starts, time.next()], [[0, 0, 110, 130], false]);
});

Deno.test("every rate limit in a list applies, and a cheap task does not overtake an expensive one", async () => {
  const rate = [{ count: 3, per: 100 }, { cost: 10, per: 250 }];
  assertEquals(await startTimes({ rate }, costing(6, 5, 1, 0, 0, 4)), [
    0,
    250,
    250,
    250,
    350,
    350,
  ]);
  assertEquals(
    await startTimes(
      { rate: { cost: 0.3, per: 9 } },
      costing(0.1, 0.1, 0.1, 0.1),
    ),
    [0, 0, 0, 9],
  );
});

Deno.test("overlapping pauses last until the latest end, and pause(0) does nothing", async () => {
  const paused = (...times) =>
    startTimes({}, taking(0), (api) => times.forEach(api.pause));
  assertEquals([
    await paused(50, 200, 100),
    await paused(0),
    await paused(2 ** 32),
  ], [[200], [0], [2 ** 32]]);
});

Deno.test("run() calls at once, and passes on any value or error", async () => {
  const { run } = limiter({ limit: 1 });
  let called = false;
  const outcomes = [
    run(() => called = true),
    run(() => fail(undefined)),
    run(() => Promise.reject(0)),
  ];
  assertEquals(called, true);
  assertEquals(await Promise.allSettled(outcomes), [
    { status: "fulfilled", value: true },
    { status: "rejected", reason: undefined },
    { status: "rejected", reason: 0 },
  ]);
});

Deno.test("an abort rejects at once, but the slot is held until the work has settled", async () => {
  using time = new FakeTime(0);
  const api = limiter({ limit: 1 });
  let seen;
  const ignoresSignal = api.run(
    ({ signal }) => (seen = signal, delay(50).then(fail)),
    {
      signal: abortAfter(10, "stop"),
    },
  );
  const next = api.run(() => time.now);
  assertEquals(await advance(time, ignoresSignal), { at: 10, error: "stop" });
  assertEquals([seen.reason, api.running, api.pending], ["stop", 1, 1]);
  assertEquals((await advance(time, next)).value, 50);
});

Deno.test("an aborted task never starts, even if the abort frees capacity", async () => {
  using api = limiter({ rate: { cost: 2, per: 60_000 } });
  const controller = countingController();
  const { signal } = controller;
  const outcomes = [1, 2, 1].map((cost) =>
    api.run(({ signal }) => signal, { cost, signal }).catch(String)
  );
  const last = api.run(() => "ran");
  controller.abort("stop");
  const [finished, ...rest] = await Promise.all([
    ...outcomes,
    last,
    api.run(fail, { signal }).catch(String),
  ]);
  assertEquals([finished.aborted, rest, controller.listeners], [false, [
    "stop",
    "stop",
    "ran",
    "stop",
  ], 0]);
});

Deno.test("each task runs in the async context of its own caller", async () => {
  const storage = new AsyncLocalStorage();
  for (const options of [{ limit: 1 }, { rate: { count: 1, per: 1 } }]) {
    using api = limiter(options);
    const whoAmI = () =>
      api.run(async () =>
        [storage.getStore(), await flush(), storage.getStore()].join()
      );
    const seen = await Promise.all([
      storage.run("a", whoAmI),
      whoAmI(),
      storage.run("b", whoAmI),
    ]);
    assertEquals(seen, ["a,,a", ",,", "b,,b"]);
  }
  storage.disable();
});

Deno.test("the next task starts before a caller resumes, or synchronously when a window's timer fires", async () => {
  using time = new FakeTime(0);
  using oneAtATime = limiter({ limit: 1 });
  await [oneAtATime.run(flush), oneAtATime.run(never).catch(String)][0];
  assertEquals([oneAtATime.running, oneAtATime.pending], [1, 0]);
  using spaced = limiter({ rate: { count: 1, per: 10 } });
  const starts = Promise.all([1, 2, 3].map(() => spaced.run(() => time.now)));
  time.tick(99);
  assertEquals(await starts, [0, 10, 20]);
});

Deno.test("a pause or an abort that comes just as a slot is freed still applies", async () => {
  using time = new FakeTime(0);
  const api = limiter({ limit: 1 });
  const controller = new AbortController();
  const justAfter = (action) =>
    api.run(() => {
      const done = delay(5);
      queueMicrotask(() => done.then(action));
      return done;
    });
  justAfter(() => api.pause(100));
  justAfter(() => controller.abort("stop"));
  const aborted = api.run(fail, controller).catch(String);
  assertEquals([
    (await advance(time, api.run(() => time.now))).value,
    await aborted,
  ], [110, "stop"]);
});

Deno.test("a task beyond maxPending is rejected", async () => {
  for (const maxPending of [0, 1]) {
    const api = limiter({ limit: 1, maxPending });
    const taken = Array.from({ length: maxPending + 1 }, () => api.run(flush));
    await assertRejects(
      () => api.run(fail),
      RangeError,
      `'maxPending' is ${maxPending}`,
    );
    await Promise.all(taken);
  }
});

Deno.test("idle() waits for tasks that are added meanwhile, and can be aborted", async () => {
  using time = new FakeTime(0);
  const api = limiter({ limit: 1 });
  const controller = countingController();
  assertEquals(await advance(time, api.idle()), { at: 0, value: undefined });
  const step = () => api.run(() => delay(10));
  api.run(() => delay(10).then(() => void step().then(step)));
  assertEquals(
    await advance(time, api.idle({ signal: abortAfter(5, "stop") })),
    { at: 5, error: "stop" },
  );
  assertEquals([
    (await advance(time, api.idle(controller))).at,
    controller.listeners,
  ], [30, 0]);
});

Deno.test("idle() lets whoever awaited the last task add another", async () => {
  for (const last of [() => {}, flush]) {
    const api = limiter({ limit: 1 });
    let ran = false;
    api.run(flush);
    api.run(last).then(() => api.run(() => flush().then(() => ran = true)));
    await api.idle();
    assertEquals(ran, true);
  }
});

Deno.test("cancel() rejects all tasks, now and later, aborts those that run, and leaves no timer", async () => {
  using time = new FakeTime(0);
  const api = limiter({
    limit: 1,
    rate: [{ count: 9, per: 100 }, { count: 9, per: 100, from: "end" }],
  });
  let seen, finish;
  const tasks = [
    api.run((
      { signal },
    ) => (seen = signal, new Promise((done) => finish = done))),
    api.run(fail),
  ];
  api.pause(500);
  api.cancel("why");
  api.cancel("again");
  api.pause(500);
  const reasons = await Promise.all(
    [...tasks, api.run(fail)].map((task) => task.catch(String)),
  );
  assertEquals([reasons, seen.reason, api.running, api.pending], [
    ["why", "why", "why"],
    "why",
    1,
    0,
  ]);
  finish();
  await api.idle();
  assertEquals(time.next(), false);
  let disposed;
  {
    using other = limiter();
    disposed = other.run(never);
  }
  await assertRejects(
    () => disposed,
    DOMException,
    "The limiter was cancelled",
  );
});

Deno.test("a long queue of synchronous tasks does not overflow the stack", async () => {
  using api = limiter({ limit: 1 });
  api.run(flush);
  api.pause(1);
  let ran = 0;
  for (let i = 0; i < 30_000; i++) api.run(() => ran++);
  await api.idle();
  assertEquals(ran, 30_000);
});

Deno.test("its timers keep a process alive only while a task waits", async () => {
  const ended = await runProgram(`
    const api = bide.limiter({ rate: [{ count: 1, per: 20 }, { count: 3, per: 2 ** 32 }] });
    api.pause(10);
    await Promise.all([1, 2, 3].map((n) => api.run(() => console.log("task " + n))));
    api.pause(60_000);
    const controller = new AbortController();
    api.run(String, controller).catch(console.log);
    controller.abort("left");
    bide.sleep(60_000, { unref: true });`);
  assertEquals(ended, {
    status: 0,
    stdout: "task 1\ntask 2\ntask 3\nleft\n",
    stderr: "",
  });
});

Deno.test("no burst follows a stall of the event loop", async () => {
  using api = limiter({ rate: { count: 2, per: 30 } });
  const starts = Promise.all(
    Array.from({ length: 6 }, () => api.run(() => performance.now())),
  );
  for (const end = performance.now() + 100; performance.now() < end;);
  const [, , third, , fifth] = await starts;
  // Only a lower bound, which no slow machine can break. Timers are coarse.
  assertEquals(fifth - third > 15, true);
});

Deno.test("invalid input and unknown options throw before any task starts", async () => {
  for (
    const [options, Kind, text] of [
      [null, TypeError, "'options'"],
      [new Map(), TypeError, "'options'"],
      [5, TypeError, "as in { limit: 5 }"],
      [{ maxConcurrent: 5 }, TypeError, "replaced by 'limit'"],
      [{ minTime: 5 }, TypeError, "as in { rate: { count, per } }"],
      [{ pauseFor: 5 }, TypeError, "'pauseFor'"],
      [{ limit: 0 }, RangeError, "'limit'"],
      [{ maxPending: -1 }, RangeError, "'maxPending'"],
      [{ concurrency: 1 }, TypeError, "replaced by 'limit'"],
      [{ limt: 1 }, TypeError, "replaced by 'limit'"],
      [{ interval: 1 }, TypeError, "replaced by 'rate'"],
      [{ signal: 1 }, TypeError, "run(), or cancel()"],
      [
        { mine: 1 },
        TypeError,
        "Cannot call limiter() as 'mine' must be left out, as there is no such option: received 1",
      ],
      [{ rate: null }, TypeError, "'rate'"],
      [{ rate: [[]] }, TypeError, "'rate'"],
      [{ rate: { per: 1 } }, TypeError, "'rate.count'"],
      [{ rate: { count: 1, cost: 1, per: 1 } }, TypeError, "'rate'"],
      [{ rate: { cost: 0, per: 1 } }, RangeError, "'rate.cost'"],
      [{ rate: [{ cost: 1, per: "1" }] }, TypeError, "'rate.per'"],
      [
        { rate: { count: 1, per: 1, from: "finish" } },
        TypeError,
        "'rate.from'",
      ],
      [
        { rate: { count: 1, per: 1, form: "end" } },
        TypeError,
        "replaced by 'from'",
      ],
    ]
  ) assertThrows(() => limiter(options), Kind, text);
  const api = limiter({
    rate: [{ count: 1, per: 1 }, { cost: 9, per: 1 }, { cost: 5, per: 1 }],
  });
  assertThrows(() => api.pause(), TypeError, "'ms'");
  for (
    const [call, Kind, text] of [
      [() => api.run(never()), TypeError, "a promise has already started"],
      [
        () => api.run(function* () {}),
        TypeError,
        "run a task as 'fn' must be a function that is no generator",
      ],
      [
        () => api.run(fail, { cost: 6 }),
        RangeError,
        "'cost' must be at most the rate's 5",
      ],
      [() => api.run(fail, { cost: -1 }), RangeError, "'cost'"],
      [() => limiter().run(fail, { cost: Infinity }), RangeError, "'cost'"],
      [() => api.run(fail, { cost: "1" }), TypeError, "'cost'"],
      [
        () => api.run(fail, { priority: "high" }),
        TypeError,
        "higher for sooner",
      ],
      [() => api.run(fail, { priority: NaN }), RangeError, "'priority'"],
      [() => api.run(fail, { weight: 2 }), TypeError, "replaced by 'cost'"],
      [() => api.run(fail, { signal: {} }), TypeError, "'signal'"],
      [() => api.idle({ signal: {} }), TypeError, "'signal'"],
      [() => api.idle({ mine: 1 }), TypeError, "'mine'"],
    ]
  ) await assertRejects(call, Kind, text);
});

Deno.test("a task that ends leaves the others on its signal abortable, and the last leaves no listener", async () => {
  using api = limiter();
  const controller = new AbortController();
  const { signal } = controller;
  const stuck = api.run(never, { signal }).catch(String);
  await api.run(flush, { signal });
  controller.abort("stop");
  assertEquals(await Promise.race([stuck, flush()]), "stop");
  assertEquals(getEventListeners(signal, "abort"), []);
});

Deno.test("pause(0) delays nothing, and a task's context has no enumerable keys", () => {
  using api = limiter();
  api.pause(0);
  let keys;
  api.run((context) => keys = Object.keys(context));
  assertEquals(keys, []);
});

Deno.test("a rate limit of Infinity sets no timer", () => {
  using time = new FakeTime(0);
  limiter({ rate: { count: Infinity, per: 10 } }).run(String);
  assertEquals(time.next(), false);
});
