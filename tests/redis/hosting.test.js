// Slow links, frozen processes and unusual clients, on a fake clock.
import { Buffer } from "node:buffer";
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { limiterGroup } from "@bide/async";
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
import { assertPrints, entry } from "../support/processes.js";
import { simulateWorkers } from "../support/workers.js";

const DIGEST = "a".repeat(40);

const grantAllAfter = (ms) => (message) =>
  delay(ms).then(() => grantAll(message));

/** Runs tasks one by one, and returns the commands that they sent. */
async function commandsOf(taskCount, intercept) {
  using time = new FakeTime(0);
  const commands = [];
  function send(words) {
    const asksForDigest = words[0] === "SCRIPT" || words[1].includes("sha1hex");
    commands.push(words[0] === "eval" && asksForDigest ? "sha1hex" : words[0]);
    if (asksForDigest) return intercept(words[0], DIGEST);
    const { number, asks } = JSON.parse(words.at(-1));
    return intercept(words[0], [number, asks.length, 0, 1]);
  }
  const api = redisLimiter({ send, key: "quota", onError() {} });
  for (let i = 0; i < taskCount; i++) {
    assertEquals((await advance(time, api.run(() => "ran"))).value, "ran");
    await settle(time, api.idle());
  }
  return commands.join(" ");
}

Deno.test("without the SCRIPT command, the source is sent once, and then the digest", async () => {
  const deny = (command, reply) =>
    command === "SCRIPT" ? fail("NOPERM") : reply;
  assertEquals(
    await commandsOf(2, deny),
    "SCRIPT eval sha1hex evalsha evalsha evalsha",
  );
});

Deno.test("an unknown digest is followed by the source, however the client words it", async () => {
  for (const error of [new Error("NoScriptError"), new Error("unbekannt"), 5]) {
    let isCached = false;
    const forget = (command, reply) => {
      isCached ||= command === "eval";
      return command === "evalsha" && !isCached ? fail(error) : reply;
    };
    assertEquals(await commandsOf(1, forget), "SCRIPT evalsha eval evalsha");
  }
});

Deno.test("a proxy without EVALSHA is asked for it ever more rarely", async () => {
  const deny = (command, reply) =>
    command === "evalsha" ? fail("unknown command") : reply;
  assertEquals((await commandsOf(30, deny)).match(/evalsha/g).length, 3);
});

Deno.test("a client may reply with bytes, strings or bigints", async () => {
  for (
    const encode of [
      (value) => Buffer.from(`${value}`),
      String,
      (value) => value === DIGEST ? value : BigInt(value),
    ]
  ) {
    const encodeAll = (_, reply) =>
      Array.isArray(reply) ? reply.map(encode) : encode(reply);
    assertEquals(await commandsOf(1, encodeAll), "SCRIPT evalsha evalsha");
  }
});

Deno.test("tasks start if every reply is slow but comes within outage, and nothing is reported", async () => {
  for (const [replyMs, startsAt] of [[400, 400], [900, 1_434]]) {
    using time = new FakeTime(0);
    const { api, errors } = withFakeRedis(time, grantAllAfter(replyMs), {
      outage: 1_000,
    });
    assertEquals(
      (await advance(time, api.run(() => time.now))).value,
      startsAt,
    );
    await advance(time, delay(5_000));
    assertEquals([errors, time.next()], [[], false]);
  }
});

Deno.test("an outage has a code", async () => {
  using time = new FakeTime(0);
  const { error } = await settle(
    time,
    withFakeRedis(time, never).api.run(fail),
  );
  assertEquals([error.name, error.code], ["TimeoutError", "ERR_REDIS_OUTAGE"]);
});

/** Moves both clocks forward, and then fires each timer that is pending, once. */
function freezableHost() {
  const host = simulateWorkers();
  delete globalThis.WebSocketPair;
  const { setTimeout, clearTimeout } = globalThis;
  const pending = new Map();
  globalThis.setTimeout = (callback, ms) => {
    const id = setTimeout(() => pending.delete(id) && callback(), ms);
    pending.set(id, callback);
    return id;
  };
  globalThis.clearTimeout = (id) => (pending.delete(id), clearTimeout(id));
  host.freeze = (ms) => {
    const frozen = new Map(pending);
    for (const id of frozen.keys()) clearTimeout(id);
    host.time.tick(ms);
    for (const [id, callback] of frozen) if (pending.delete(id)) callback();
  };
  return host;
}

Deno.test("time in which the process was frozen counts towards no timeout", async () => {
  using host = freezableHost();
  const { time } = host;
  const replies = [];
  const { api, errors } = withFakeRedis(
    time,
    (message) =>
      message.number === 2
        ? new Promise((resolve) =>
          replies.push(() => resolve(grantAll(message)))
        )
        : grantAll(message),
  );
  await api.run(String);
  await flush();
  const next = api.run(() => "ran");
  host.freeze(60_000);
  replies[0]();
  assertEquals([(await advance(time, next)).value, errors], ["ran", []]);
  await settle(time, api.idle());
});

Deno.test("a grant that waited through a freeze is refunded, and requested again", async () => {
  using host = freezableHost();
  const { api, seen } = withFakeRedis(host.time, (message) => {
    if (message.number === 1) host.freeze(5_000);
    return grantAll(message);
  });
  await api.run(String);
  await settle(host.time, api.idle());
  assertEquals(
    seen.map(({ asks, events }) => [
      asks.length,
      ...events.map(({ kind }) => kind),
    ]),
    [[1], [1, "refund"], [0, "finish"]],
  );
});

Deno.test("a lease that expired while its task ran is reported, if it guards a limit", async () => {
  for (
    const [options, reportCount] of [[{ limit: 1 }, 1], [{
      rate: { count: 1, per: 1, from: "end" },
    }, 1], [{ rate: { count: 1, per: 1 } }, 0]]
  ) {
    for (const work of [() => {}, flush]) {
      using host = freezableHost();
      const errors = [];
      const onError = (error) => errors.push(error.message);
      const { api } = withFakeRedis(host.time, grantAll, {
        ...options,
        onError,
      });
      await api.run(() => flush().then(() => host.freeze(10_001)).then(work));
      await settle(host.time, api.idle());
      assertEquals(errors.length, reportCount);
      for (const text of errors) {
        assertMatch(text, /could not renew its 'lease' of 10000ms/);
      }
    }
  }
});

Deno.test("on Workers, a sync whose request has ended is sent again within 200 ms", async () => {
  using host = simulateWorkers();
  const { time } = host;
  const { api, errors } = withFakeRedis(
    time,
    (message) => message.number === 1 ? never() : grantAllAfter(400)(message),
  );
  const { setTimeout } = globalThis;
  globalThis.setTimeout = () => {};
  api.resume();
  await flush();
  globalThis.setTimeout = setTimeout;
  assertEquals([(await advance(time, api.run(() => time.now))).value, errors], [
    600,
    [],
  ]);
  await advance(time, api.flush());
});

Deno.test("frequent updates and pauses starve no task, and an update that changes nothing does nothing", async () => {
  const rate = { count: 9, per: 9 };
  for (
    const [change, startsAt] of [
      [(api) => api.update({ limit: 5, rate: { ...rate }, maxPending: 9 }), 20],
      [(api, round) => api.update({ limit: 100 - round }), 40],
      [(api) => api.pause(1), 40],
    ]
  ) {
    using host = freezableHost();
    const { time } = host;
    using api = withFakeRedis(time, grantAllAfter(20), { limit: 5, rate }).api;
    for (let round = 1; round < 9; round++) {
      setTimeout(() => change(api, round), 15 * round);
    }
    assertEquals(
      (await advance(time, api.run(() => time.now))).value,
      startsAt,
    );
  }
});

Deno.test("after cancel, the ends of running tasks are sent in linear total size", async () => {
  for (const reply of [grantAllAfter(20), never, () => fail("reset")]) {
    using time = new FakeTime(0);
    let decide = grantAll;
    const { api, seen, sentEvents } = withFakeRedis(
      time,
      (message) => decide(message),
    );
    for (let i = 1; i <= 500; i++) api.run(() => delay(i)).catch(String);
    await flush();
    decide = reply;
    api.cancel();
    await advance(time, delay(600));
    assert(sentEvents().length <= 3 * 500, `${sentEvents().length} events`);
    const ended = new Set(
      seen.flatMap(({ events }) => events.map(({ id }) => id)),
    );
    assertEquals(ended.size, reply === never ? 256 : 500);
  }
});

Deno.test("flush() waits for what there was to send at the call, and for no task", async () => {
  using time = new FakeTime(0);
  using api = withFakeRedis(time, grantAllAfter(10)).api;
  assertEquals((await advance(time, api.flush())).at, 0);
  api.run(never).catch(String);
  for (let i = 1; i < 50; i++) {
    setTimeout(() => api.run(String).catch(String), 7 * i);
  }
  await advance(time, api.run(String));
  assertEquals((await advance(time, api.flush())).at, 20);
  await advance(time, delay(5));
  api.pause(1);
  assertEquals((await advance(time, api.flush())).at, 40);
});

Deno.test("flush() waits until the grant of an aborted task has been refunded", async () => {
  using time = new FakeTime(0);
  const { api, sentEvents } = withFakeRedis(time, grantAllAfter(10));
  await advance(time, api.run(fail, { signal: abortAfter(5, "stop") }));
  assertEquals([(await settle(time, api.flush())).at, sentEvents()], [20, [
    "refund",
  ]]);
});

Deno.test("flush() gives up after outage, tries again when called again, and can be aborted", async () => {
  using time = new FakeTime(0);
  let decide = never;
  const { api, seen } = withFakeRedis(time, (message) => decide(message), {
    outage: 600,
  });
  api.resume();
  assertEquals(
    await advance(time, api.flush({ signal: abortAfter(5, "stop") })),
    { at: 5, error: "stop" },
  );
  assertEquals(await settle(time, api.flush()), { at: 600, value: undefined });
  decide = grantAll;
  await settle(time, api.flush());
  assertEquals([seen.at(-1).at, seen.at(-1).events[0].kind], [600, "resume"]);
  await assertRejects(
    () => api.flush({ timeout: 1 }),
    TypeError,
    "call flush()",
  );
});

Deno.test("on Workers, an upload of the script that fails is no unhandled rejection", () =>
  assertPrints(
    `globalThis.WebSocketPair = class {};
    const { redisLimiter } = await import(${JSON.stringify(entry("/redis"))});
    const send = () => Promise.reject(new Error("down"));
    const api = redisLimiter({ send, key: "quota", outage: 10 });
    console.log(await api.run(String).catch(({ code }) => code));`,
    "ERR_REDIS_OUTAGE\n",
  ));

Deno.test("idle() sends the end of a task that an outage kept back", async () => {
  using time = new FakeTime(0);
  let isDown = false;
  const { api, seen } = withFakeRedis(
    time,
    (message) => isDown ? fail("down") : grantAll(message),
    { outage: 500 },
  );
  api.run(() => isDown = true);
  await advance(time, delay(2_000));
  isDown = false;
  seen.length = 0;
  assertEquals((await settle(time, api.idle())).at, 2_000);
  assertEquals(seen.map(({ events }) => events[0].kind), ["finish"]);
});

Deno.test("a group's idle() waits for the writes of a key that got its task meanwhile", async () => {
  // The task of key b arrives at each moment of the wait for key a.
  for (let arrivesAt = 0; arrivesAt < 90; arrivesAt += 5) {
    using time = new FakeTime(0);
    let inFlightCount = 0;
    const decide = async (message) => {
      inFlightCount++;
      await delay(20);
      inFlightCount--;
      return grantAll(message);
    };
    const group = limiterGroup(() => withFakeRedis(time, decide).api);
    group.get("a").run(() => delay(50));
    setTimeout(() => group.get("b").run(String), arrivesAt);
    const counted = group.idle().then(() => inFlightCount);
    assertEquals((await advance(time, counted)).value, 0, `${arrivesAt}`);
    group.cancel();
  }
});

Deno.test("a message that Redis finds stale is sent again at once, with new ages", async () => {
  using host = freezableHost();
  const { time } = host;
  const seen = [];
  async function send(words) {
    if (words[0] === "SCRIPT") return DIGEST;
    const { number, validUntil, events } = JSON.parse(words.at(-1));
    seen.push(events);
    await delay(400);
    return [number, 0, 0, time.now, ...time.now > validUntil ? ["stale"] : []];
  }
  const api = redisLimiter({ send, key: "quota" });
  api.pause(1_500);
  assertEquals((await settle(time, api.flush())).at, 800);
  assertEquals(
    seen,
    [0, 400].map((ageMs) => [{ kind: "pause", ms: 1_500, ageMs }]),
  );
});

Deno.test("each loss of data is reported once, unless it is from long before the first sync", async () => {
  for (
    const [losses, reportCount] of [[[0, 90_000, 90_000, 95_000], 2], [[
      30_000,
      30_000,
    ], 0], [[50_000, 50_000], 1]]
  ) {
    const errors = [];
    const send = (words) => {
      if (words[0] === "SCRIPT") return DIGEST;
      const { number, asks } = JSON.parse(words.at(-1));
      return [
        number,
        asks.length,
        0,
        100_000,
        1,
        200_000,
        losses[number - 1] ?? 0,
      ];
    };
    using api = redisLimiter({
      send,
      key: "quota",
      onError: (error) => errors.push(error.message),
    });
    for (const _ of losses) await api.run(String);
    await api.idle();
    assertEquals(errors.length, reportCount);
    for (const text of errors) {
      assertMatch(text, /Redis has lost data of the quota "quota"/);
    }
  }
});

Deno.test("on Workers, grants skip the waiting tasks of a request that has ended, within 200 ms", async () => {
  using host = simulateWorkers();
  const { time } = host;
  using api = withFakeRedis(time, grantAllAfter(20)).api;
  api.resume();
  host.inEndedRequestWithoutPromises(() =>
    [1, 2, 3].forEach(() => api.run(fail))
  );
  assertEquals((await advance(time, api.run(() => time.now))).value, 200);
});
