import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { sleep, TimeoutError, times } from "@bide/async";
import { blocked, deferred, occupy } from "../support/limiter_behaviour.js";
import { eventually, listen } from "../support/servers.js";
import { setUp, startWorker } from "./setup.js";

const LONG = 600_000;

/** What Redis holds of a quota with one rate by count. */
const counts = (send) =>
  Promise.all(
    ["places", "count:0:shares"].map((name) =>
      send(["ZCARD", `bide:{quota}:v1:${name}`])
    ),
  );

/** A `send` on which `intercept(go)` replaces the next script. */
function intercepting(send) {
  const next = [];
  return {
    once: (intercept) => next.push(intercept),
    send: (words) =>
      (words[0] === "evalsha" && next.shift() || ((go) => go()))(() =>
        send(words)
      ),
  };
}

describe("faults", { timeout: 120_000 }, () => {
  test("a holder that is killed loses its slot after its lease", async (t) => {
    const { make, port } = await setUp(t);
    const arrived = deferred();
    const site = await listen(arrived.resolve);
    t.after(site.close);
    const options = { limit: 2, lease: 1_500 };
    // It keeps the key from expiring as a whole.
    await occupy(make(options));
    const job = {
      client: "ioredis",
      port,
      options,
      url: `http://${site.host}`,
      calls: 2,
    };
    const { child } = startWorker(t, "Node", job);
    await arrived;
    const { task } = await blocked(make(options));
    child.kill("SIGKILL");
    await task;
  });

  test("a task that outlasts its lease keeps its slot, and still counts", async (t) => {
    const { make } = await setUp(t);
    const bounds = [{ limit: 1 }, { rate: { count: 1, per: 10, from: "end" } }];
    await Promise.all(bounds.map(async (bound, key) => {
      const options = { ...bound, key: `${key}`, lease: 900 };
      const leave = await occupy(make(options));
      const other = make(options);
      const { task } = await blocked(other);
      await sleep(2_000);
      assert.equal(other.pending, 1);
      await Promise.all([leave(), task]);
    }));
  });

  for (const client of ["node-redis", "ioredis"]) {
    test(`${client}: Redis restarts empty in mid-run, and each task runs once, within the rate`, async (t) => {
      const redis = await setUp(t, client);
      const rate = { count: 5, per: 1_500, from: "end" };
      const apis = [redis.make({ rate }), redis.make({ rate })];
      // A limiter that has never had a reply cannot notice a loss.
      for (const api of apis) api.resume();
      await Promise.all(apis.map((api) => api.flush()));
      const starts = [];
      const all = times(
        15,
        (id) => apis[id % 2].run(() => starts.push(performance.now())),
      );
      await eventually(() => starts.length >= 5);
      await redis.kill();
      await redis.start();
      await all;
      const laps = starts.slice(5).map((at, index) => at - starts[index]);
      assert.equal(starts.length, 15);
      assert.ok(Math.min(...laps) >= 1_499, `${laps}`);
    });

    test(`${client}: Redis is down for less than outage, and a holder keeps its slot`, async (t) => {
      const redis = await setUp(t, client);
      const api = redis.make({ limit: 1, lease: 900 });
      const leave = await occupy(api);
      await redis.kill();
      const { task } = await blocked(api);
      await sleep(700);
      await redis.start();
      await sleep(1_500);
      assert.deepEqual([api.pending, redis.errors.length], [1, 1]);
      await Promise.all([leave(), task]);
    });

    test(`${client}: Redis is down for longer, so waiting tasks reject, and a running one keeps its result`, async (t) => {
      const redis = await setUp(t, client);
      const api = redis.make({ outage: 900, rate: { count: 9, per: 50 } });
      const leave = await occupy(api);
      await redis.kill();
      await assert.rejects(
        api.run(assert.fail),
        (error) =>
          error instanceof TimeoutError && error.cause instanceof Error,
      );
      assert.equal(await leave(), undefined);
      await api.idle();
      await redis.start();
      assert.equal(await api.run(() => "goes on"), "goes on");
      await api.idle();
      assert.equal((await counts(redis.send))[0], 0);
    });
  }

  const FAULTS = {
    "a reply is lost": (go) =>
      go().then(() => Promise.reject(new Error("reset"))),
    "a reply never comes": (go) => go().then(deferred),
    "the client sends it twice": (go) => go().then(go),
    "it arrives after the next one": (go) => sleep(900).then(go),
    "send throws at once": () => assert.fail("closed"),
    "send gives an invalid reply": () => "OK",
    "send answers with a grant of its own": () => [7, 1, 0, 0],
    "send forgets to return the reply": (go) => void go(),
  };

  for (const [name, intercept] of Object.entries(FAULTS)) {
    test(`${name}: the task runs once, and counts once`, async (t) => {
      const redis = await setUp(t);
      const { send, once } = intercepting(redis.send);
      const api = redis.make({
        send,
        limit: 1,
        rate: { count: 2, per: LONG },
        lease: 1_500,
      });
      let runs = 0;
      let intercepted;
      once((go) => intercepted = intercept(go));
      const leave = await occupy(api);
      assert.deepEqual(await counts(redis.send), [1, 1]);
      await Promise.race([Promise.allSettled([intercepted]), sleep(1_000)]);
      once(intercept);
      await Promise.all([leave(), api.run(() => runs++)]);
      await api.idle();
      assert.deepEqual([runs, await counts(redis.send)], [1, [0, 2]]);
    });
  }

  test("commands that arrive again later change nothing", async (t) => {
    const redis = await setUp(t);
    const sent = [];
    const send = (words) => (sent.push(words), redis.send(words));
    const api = redis.make({ send, rate: { count: 3, per: LONG } });
    await api.run(String);
    await occupy(api);
    const other = redis.make();
    other.pause(LONG);
    await other.idle();
    for (const words of [...sent].reverse()) await redis.send(words);
    assert.deepEqual(await counts(redis.send), [1, 2]);
  });

  test("a resume whose reply is lost does not end a later pause", async (t) => {
    const redis = await setUp(t);
    const { send, once } = intercepting(redis.send);
    const [one, other] = [redis.make({ send }), redis.make()];
    once(async (go) => {
      await go();
      other.pause(LONG);
      await other.idle();
      throw new Error("reset");
    });
    one.resume();
    await one.idle();
    await blocked(other);
  });

  for (const stop of ["abort", "cancel"]) {
    test(`${stop} while the request is in flight refunds all that was granted`, async (t) => {
      const redis = await setUp(t);
      const { send, once } = intercepting(redis.send);
      const api = redis.make({ send, limit: 1, rate: { count: 1, per: LONG } });
      const controller = new AbortController();
      const rejected = deferred();
      once(async (go) => {
        const reply = await go();
        (stop === "abort" ? controller : api)[stop]("stop");
        await rejected;
        return reply;
      });
      await assert.rejects(api.run(assert.fail, controller), /stop/);
      assert.deepEqual(await counts(redis.send), [1, 1]);
      rejected.resolve();
      await api.idle();
      assert.deepEqual(await counts(redis.send), [0, 0]);
    });
  }

  test("a key of another layout gets a clear error at once, and is left as it is", async (t) => {
    const { make, send } = await setUp(t);
    await send(["HSET", "bide:{quota}", "layout", "2"]);
    await assert.rejects(
      make({ outage: Infinity }).run(assert.fail),
      /"quota", as Redis has it in layout 2 and this release uses layout 1/,
    );
    assert.equal(await send(["DBSIZE"]), 1);
  });
});
