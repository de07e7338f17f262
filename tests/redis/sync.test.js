// Exactly when a process contacts Redis. `tests/services` runs a real server.
import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { redisLimiter } from "@bide/async/redis";
import {
  abortAfter,
  advance,
  fail,
  flush,
  never,
  settle,
} from "../support/clock.js";
import { grantAll, withFakeRedis } from "../support/fake_redis.js";
import { assertWarnings } from "../support/warnings.js";
import { assertPrints, entry } from "../support/processes.js";

Deno.test("a burst of tasks shares one sync, and their ends go with the next", async () => {
  using time = new FakeTime(0);
  const { api, seen } = withFakeRedis(
    time,
    (message) => delay(10).then(() => grantAll(message)),
  );
  for (let i = 0; i < 200; i++) api.run(String);
  assertEquals((await settle(time, api.idle())).at, 30);
  assertEquals(
    seen.map(({ asks, events }) => [asks.length, events.length]),
    [[128, 0], [72, 128], [0, 72]],
  );
});

Deno.test("a denied process polls when Redis said to, or when the head of its queue changes", async () => {
  using time = new FakeTime(0);
  const { api, seen } = withFakeRedis(time, () => [0, 70]);
  const signal = abortAfter(150, "stop");
  const add = (options) => api.run(fail, { signal, ...options }).catch(String);
  add();
  setTimeout(add, 10);
  setTimeout(() => add({ cost: 5, priority: 1 }), 100);
  await settle(time, api.idle());
  assertEquals(seen.map(({ at, asks }) => [at, asks]), [
    [0, [1]],
    [70, [1, 1]],
    [100, [5, 1, 1]],
    [150, []],
  ]);
});

Deno.test("a grant goes to the head of the queue when it arrives, if it covers that cost", async () => {
  for (const [cost, start, first] of [[2, 10, "charge"], [9, 20, "refund"]]) {
    using time = new FakeTime(0);
    const { api, sentEvents } = withFakeRedis(
      time,
      (message) => delay(10).then(() => grantAll(message)),
    );
    api.run(String, { cost: 5 });
    const urgent = delay(5).then(() =>
      api.run(() => time.now, { cost, priority: 1 })
    );
    assertEquals((await advance(time, urgent)).value, start);
    await settle(time, api.idle());
    assertEquals(sentEvents()[0], first);
  }
});

Deno.test("a pause or an update voids the grants that are in flight", async () => {
  for (
    const change of [(api) => api.pause(5), (api) => api.update({ limit: 1 })]
  ) {
    using time = new FakeTime(0);
    const { api } = withFakeRedis(
      time,
      (message) => delay(10).then(() => grantAll(message)),
    );
    setTimeout(() => change(api), 5);
    assertEquals((await advance(time, api.run(() => time.now))).value, 20);
    await settle(time, api.idle());
  }
});

Deno.test("leases are renewed while a task runs, and no longer", async () => {
  using time = new FakeTime(0);
  const { api, seen } = withFakeRedis(time, grantAll, { lease: 900 });
  api.run(() => delay(700));
  await settle(time, api.idle());
  assertEquals(seen.map(({ at, holds }) => [at, holds.length]), [
    [0, 0],
    [300, 1],
    [600, 1],
    [700, 0],
  ]);
});

Deno.test("after outage the waiting tasks reject with the last error as cause, and onError is not called", async () => {
  using time = new FakeTime(0);
  const { api, errors, times } = withFakeRedis(
    time,
    ({ number }) => fail(number),
    {
      outage: 700,
    },
  );
  const { at, error } = await settle(time, api.run(fail));
  assertEquals([at, error.name, error.cause], [700, "TimeoutError", 4]);
  assertEquals([times(), errors], [[0, 200, 400, 600], []]);
});

Deno.test("a client that never answers is retried, and a late grant is taken back", async () => {
  using time = new FakeTime(0);
  const late = (message) =>
    message.number === 1 ? delay(12_000).then(() => [1, 0]) : never();
  const { api, seen, times } = withFakeRedis(time, late);
  const { at, error } = await advance(time, api.run(fail));
  assertEquals([at, error.cause.name], [10_000, "TimeoutError"]);
  await advance(time, delay(2_001));
  assertEquals([times(), seen.at(-1).heard], [[0, 3_534, 7_068, 12_000], 0]);
  api.cancel();
  assertEquals(time.next(), false);
});

Deno.test("a temporary failure, or one with no waiting task, goes to onError", async () => {
  using time = new FakeTime(0);
  const decide = (message) =>
    message.number % 2 ? fail("reset") : grantAll(message);
  const { api, errors, sentEvents } = withFakeRedis(time, decide);
  assertEquals(
    await advance(time, api.run(() => delay(50).then(() => "kept"))),
    { at: 250, value: "kept" },
  );
  assertEquals((await settle(time, api.idle())).at, 450);
  assertEquals([errors, sentEvents()], [[[200, "reset"], [250, "reset"]], [
    "finish",
    "finish",
  ]]);
});

Deno.test("a write that never arrives blocks idle() for outage, and goes to onError", async () => {
  using time = new FakeTime(0);
  const { api, errors } = withFakeRedis(time, never, { outage: 600 });
  api.resume();
  assertEquals(
    await advance(time, api.idle({ signal: abortAfter(5, "stop") })),
    { at: 5, error: "stop" },
  );
  assertEquals([(await settle(time, api.idle())).at, errors.at(-1)], [600, [
    600,
    "TimeoutError",
  ]]);
});

Deno.test("after cancel no timer is left, whatever Redis does, and a task's end is still sent", async () => {
  for (const later of [never, () => fail("reset"), () => [0, 99]]) {
    using time = new FakeTime(0);
    const { api, sentEvents } = withFakeRedis(
      time,
      (message) => message.number === 1 ? [1, 99] : later(),
    );
    let finish;
    api.run(() => new Promise((done) => finish = done)).catch(String);
    api.run(fail).catch(String);
    await flush();
    api.cancel();
    finish();
    await flush();
    assertEquals([time.next(), sentEvents()], [false, ["finish"]]);
  }
});

Deno.test("beyond maxPending a task waits for one reply, and a failure counts as a denial", async () => {
  for (
    const [decide, outcomes] of [
      [() => [1, 99], ["ran", "waits", "RangeError"]],
      [() => fail("reset"), ["waits", "RangeError", "RangeError"]],
    ]
  ) {
    using time = new FakeTime(0);
    using api = withFakeRedis(time, decide, { maxPending: 1 }).api;
    const seen = Array(3).fill("waits");
    seen.forEach((_, id) =>
      api.run(() => (seen[id] = "ran", never())).catch(({ name }) =>
        seen[id] = name
      )
    );
    await flush();
    assertEquals(seen, outcomes);
  }
});

Deno.test("NOSCRIPT is fixed at once, another layout rejects at once, and an invalid reply starts nothing", async () => {
  using time = new FakeTime(0);
  const outcomeOf = (decide, options) =>
    settle(
      time,
      withFakeRedis(time, decide, { outage: 30, ...options }).api.run(never),
    );
  const { api } = withFakeRedis(
    time,
    (message) =>
      message.by === "eval" ? grantAll(message) : fail(new Error("NOSCRIPT")),
  );
  api.run(String);
  assertEquals((await settle(time, api.idle())).at, 0);
  const { at, error } = await outcomeOf(() => fail("BIDELAYOUT 2"));
  assertEquals([at, /in layout 2 /.test(error.message)], [0, true]);
  for (const reply of [[2, 0], [-1, 0], [1], ["yes", 0]]) {
    assertEquals((await outcomeOf(() => reply)).error.cause.name, "TypeError");
  }
  assertEquals(
    (await outcomeOf(grantAll, { send: String })).error.cause.name,
    "TypeError",
  );
});

Deno.test("a command names every key, and passes the limits as data", async () => {
  using _ = new FakeTime(0);
  const YEAR = 365 * 86_400_000;
  const sent = [];
  function send(words, key) {
    sent.push([key, ...words]);
    if (words[0] === "SCRIPT") return "a".repeat(40);
    const { number, asks } = JSON.parse(words.at(-1));
    return [number, asks.length, 0, 77];
  }
  const rate = [
    { count: Infinity, per: 5 },
    { cost: 9, per: 40, from: "end" },
    { count: 3, per: 7 },
  ];
  using api = redisLimiter({ send, key: "{a} %", rate, lease: 900 });
  await api.run(() => api.pause(Infinity), { cost: 2 });
  await api.idle();
  const root = "bide:{%7Ba%7D %25}";
  const { process, validUntil, ...message } = JSON.parse(sent[2].pop());
  assertEquals(validUntil, 77 + 250);
  const windows = ["count:0", "cost:0", "count:1"].flatMap((
    name,
  ) => [`${name}:shares`, `${name}:amounts`]);
  const keys = ["places", "line", `process:${process}`, ...windows].map((
    name,
  ) => `${root}:v1:${name}`);
  assertEquals([sent[0].slice(0, 3), sent[2]], [
    [root, "SCRIPT", "LOAD"],
    [root, "evalsha", "a".repeat(40), "10", root, ...keys],
  ]);
  assertEquals(message, {
    number: 2,
    heard: 1,
    limit: Number.MAX_VALUE,
    windows: [
      {
        capacity: Number.MAX_VALUE,
        per: 5,
        fromEnd: false,
        byCost: false,
        name: "count:0",
      },
      { capacity: 9, per: 40, fromEnd: true, byCost: true, name: "cost:0" },
      { capacity: 3, per: 7, fromEnd: false, byCost: false, name: "count:1" },
    ],
    lease: 900,
    memory: 940,
    pauseAfterLoss: 40,
    eventsBefore: 0,
    events: [{ kind: "pause", ms: YEAR, ageMs: 0 }, {
      kind: "finish",
      id: `${process}:1:1`,
      cost: 2,
    }],
    holds: [],
    asks: [],
  });
  api.update({ limit: 2 });
  api.resume();
  await api.idle();
  const { limit, pauseAfterLoss, eventsBefore, events } = JSON.parse(
    sent[3].pop(),
  );
  assertEquals([limit, pauseAfterLoss, eventsBefore, events], [2, 600, 2, [{
    kind: "resume",
    ageMs: 0,
  }]]);
});

Deno.test("the reply timeout is a third of lease or outage, and both errors say what happened", async () => {
  for (
    const [options, outage] of [[{ lease: 300, outage: 450 }, 450], [{
      outage: 300,
    }, 300]]
  ) {
    using time = new FakeTime(0);
    const { error } = await settle(
      time,
      withFakeRedis(time, never, options).api.run(fail),
    );
    const silence = (ms) =>
      `Redis did not answer within ${ms}ms, for the quota "quota"`;
    assertEquals(
      error.message,
      `${silence(outage)}; the last error was TimeoutError: ${silence(100)}`,
    );
  }
});

Deno.test("the late failure of an abandoned sync does not affect the next", async () => {
  using time = new FakeTime(0);
  const decide = (message) =>
    message.number === 1
      ? delay(250).then(fail)
      : delay(90).then(() => grantAll(message));
  using api = withFakeRedis(time, decide, { lease: 300 }).api;
  assertEquals((await advance(time, api.run(() => time.now))).value, 290);
});

Deno.test("an update syncs at once, and other syncs do not delay a renewal", async () => {
  using time = new FakeTime(0);
  const { api, seen } = withFakeRedis(
    time,
    ({ number }) => [number === 1 ? 1 : 0, 400],
    { lease: 900 },
  );
  for (const _ of [1, 2]) api.run(never).catch(String);
  setTimeout(() => api.update({ limit: 9 }), 100);
  await advance(time, delay(650));
  api.cancel();
  assertEquals(time.next(), false);
  assertEquals(seen.map(({ at, holds }) => [at, holds.length]), [
    [0, 0],
    [100, 0],
    [300, 1],
    [600, 1],
  ]);
});

Deno.test("cancel passes an unreported failure to onError, and after it resume sends nothing", async () => {
  using time = new FakeTime(0);
  const { api, errors, sentEvents } = withFakeRedis(time, () => fail("reset"));
  api.run(fail).catch(String);
  await flush();
  assertEquals(errors, []);
  api.cancel();
  assertEquals(errors, [[0, "reset"]]);
  api.resume();
  await settle(time, api.idle());
  assertEquals(sentEvents(), []);
});

Deno.test("a task beyond maxPending is judged by a sync that was sent after it arrived", async () => {
  using time = new FakeTime(0);
  using api =
    withFakeRedis(time, () => delay(10).then(() => [0, 400]), { maxPending: 1 })
      .api;
  const rejections = [];
  const controller = new AbortController();
  const add = (name, options) =>
    api.run(fail, options).catch(() => rejections.push([name, time.now]));
  add("first", controller);
  add("second");
  setTimeout(() => (controller.abort(), add("third")), 5);
  setTimeout(() => add("fourth"), 50);
  await advance(time, delay(99));
  assertEquals(rejections, [["first", 5], ["third", 20], ["fourth", 60]]);
  api.cancel();
  await flush();
});

Deno.test("a malformed digest or reply is a failure", async () => {
  using time = new FakeTime(0);
  const digest = "0".repeat(40);
  for (
    const [loaded, reply] of [
      [`x${digest}`, [1, 1, 0, 0]],
      [`${digest}x`, [1, 1, 0, 0]],
      [[digest], [1, 1, 0, 0]],
      [digest, [9, 1, 0, 0]],
      [digest, [1, "1.0", 0, 0]],
    ]
  ) {
    const send = ([command]) => command === "SCRIPT" ? loaded : reply;
    using api = redisLimiter({ send, key: "quota", outage: 30, onError() {} });
    const { error } = await advance(time, api.run(() => "ran"));
    assertStringIncludes(
      error.cause.message,
      "'send' must resolve with Redis's reply",
    );
  }
  const { error } = await settle(
    time,
    withFakeRedis(time, () => fail(), { outage: 30 }).api.run(fail),
  );
  assertEquals(error.cause, undefined);
});

Deno.test("the process stays alive for a task that waits on Redis, and no longer", () =>
  assertPrints(
    `import { redisLimiter } from ${JSON.stringify(entry("/redis"))};
    const api = redisLimiter({ send: () => new Promise(() => {}), key: "api", outage: 60 });
    console.log(await api.run(String).catch(({ name }) => name));
    redisLimiter({ send: () => new Promise(() => {}), key: "api", outage: 1e6 }).resume();`,
    "TimeoutError\n",
  ));

Deno.test("without onError, a failure is a warning", () =>
  assertWarnings(
    [[
      `redisLimiter({ send: () => Promise.reject(new Error("closed")), key: "api" }).resume()`,
      'Redis failed for the quota "api": Error: closed',
    ]],
    `import { redisLimiter } from ${JSON.stringify(entry("/redis"))};`,
  ));

Deno.test("redisLimiter() throws on invalid input, and says what to write", () => {
  const good = { send: fail, key: "quota" };
  for (
    const [options, Kind, text] of [
      [undefined, TypeError, "'options'"],
      [{ key: "quota" }, TypeError, "client.sendCommand(words)"],
      [{ ...good, key: "" }, TypeError, "the name of the quota"],
      [{ ...good, key: 5 }, TypeError, "'key'"],
      [{ ...good, lease: 0 }, RangeError, "'lease'"],
      [{ ...good, lease: Infinity }, RangeError, "a finite number"],
      [{ ...good, outage: "1" }, TypeError, "'outage' must be more than 0"],
      [{ ...good, onError: 1 }, TypeError, "'onError'"],
      [{ ...good, limit: 0 }, RangeError, "'limit'"],
      [{ ...good, leese: 1 }, TypeError, "replaced by 'lease'"],
    ]
  ) assertThrows(() => redisLimiter(options), Kind, text);
});
