import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { sleep, times } from "@bide/async";
import { BEHAVIOUR, blocked, occupy } from "../support/limiter_behaviour.js";
import { eventually } from "../support/servers.js";
import { setUp } from "./setup.js";

const LONG = 600_000;
const patiently = { timeout: 60_000 };

for (const client of ["node-redis", "ioredis"]) {
  describe(`as a local limiter does, through ${client}`, patiently, () => {
    for (const [name, check] of Object.entries(BEHAVIOUR)) {
      test(name, async (t) => {
        const { make, errors } = await setUp(t, client);
        let keys = 0;
        await check((options) => make({ key: `${keys++}`, ...options }));
        assert.deepEqual(errors, []);
      });
    }
  });
}

describe("between limiters on one key", patiently, () => {
  test("one limiter's slots, charges, pauses and resumes apply to the other", async (t) => {
    const { make } = await setUp(t);
    const options = { limit: 1, rate: { cost: 10, per: LONG } };
    const [one, other] = [make(options), make(options)];
    const leave = await occupy(one, { cost: 0 });
    const forPlace = await blocked(other, { cost: 0 });
    await Promise.all([leave(), forPlace.task]);

    const place = await one.run(({ place }) => place, { cost: 10 });
    const forCost = await blocked(other);
    place.charge(1);
    await forCost.task;

    one.pause(Infinity);
    await one.idle();
    const forPause = await blocked(other);
    make(options).resume();
    await forPause.task;
  });

  test("an expensive task is not starved by the other's cheap ones", async (t) => {
    const { make } = await setUp(t);
    const rate = { cost: 10, per: 100 };
    const [cheap, expensive] = [make({ rate }), make({ rate })];
    let starts = 0;
    // Spread out, so that the window is never empty by itself.
    const stream = setInterval(
      () => cheap.run(() => starts++).catch(String),
      7,
    );
    t.after(() => clearInterval(stream));
    await eventually(() => starts > 20);
    const before = starts;
    const passedBy = await expensive.run(() => starts - before, { cost: 10 });
    assert.ok(passedBy <= 20, `${passedBy} went first`);
  });

  test("with different limits, as in a deployment, each counts all and keeps its own", async (t) => {
    const { make } = await setUp(t);
    const old = make({ limit: 1, rate: { count: 4, per: LONG } });
    const fresh = make({
      limit: 2,
      rate: [{ cost: 99, per: LONG }, { count: 5, per: LONG }],
    });
    const leaves = [await occupy(old), await occupy(fresh)];
    await leaves[0]();
    const { task } = await blocked(old);
    await Promise.all([leaves[1](), task]);
    await old.run(String);
    await blocked(old);
    old.clear();
    await fresh.run(String);
    await blocked(fresh);
  });

  test("a key is data, and names a limiter of its own, under one hash tag", async (t) => {
    const { make, send } = await setUp(t);
    const keys = [
      "a",
      "{a}",
      "%7Ba%7D",
      "}",
      "{}",
      "a}:v1:places",
      "a b:c",
      "квота é 限",
      "'\"]] return 1 --\n",
    ];
    const rate = { count: 1, per: LONG };
    await Promise.all(keys.map(async (key) => {
      await make({ key, rate }).run(String);
      await blocked(make({ key, rate }));
    }));
    const tags = (await send(["KEYS", "*"])).map((name) =>
      name.match(/^bide:\{([^{}]+)\}/)[1]
    );
    assert.deepEqual(
      [...new Set(tags)].map(decodeURIComponent).sort(),
      keys.sort(),
    );
  });

  test("the layout is the one in the manual, and every key expires", async (t) => {
    const { make, send } = await setUp(t);
    const api = make({
      limit: 1,
      rate: [{ count: Infinity, per: Infinity }, {
        cost: 9,
        per: LONG,
        from: "end",
      }],
    });
    await occupy(api, { cost: 2.5 });
    api.pause(Infinity);
    await blocked(api);
    await eventually(() => send(["EXISTS", "bide:{quota}:v1:line"]));
    const found = {};
    for (const key of await send(["KEYS", "*"])) {
      assert.ok(await send(["PTTL", key]) > 0, key);
      found[key.replace("bide:{quota}", "").replace(/(?<=process:).*/, "id")] =
        await send(["TYPE", key]);
    }
    assert.deepEqual(found, {
      "": "hash",
      ":v1:places": "zset",
      ":v1:line": "hash",
      ":v1:process:id": "hash",
      ":v1:count:0:shares": "zset",
      ":v1:count:0:amounts": "hash",
      ":v1:cost:0:shares": "zset",
      ":v1:cost:0:amounts": "hash",
    });
  });

  // Written by hand, as every later release has to obey it.
  test("what is stored in layout 1 is obeyed", async (t) => {
    const { make, send } = await setUp(t);
    const later = `${(await send(["TIME"]))[0] * 1000 + LONG}`;
    const stored = {
      place: [["ZADD", ":v1:places", later, "p:1:1"]],
      share: [
        ["ZADD", ":v1:cost:0:shares", later, "p:1:1"],
        ["HSET", ":v1:cost:0:amounts", "p:1:1", "9.5", "total", "9.5"],
      ],
      ticket: [["HSET", ":v1:line", "p", `1 ${later} 10`]],
      pause: [["HSET", "", "layout", "1", "born", "1", "pausedUntil", later]],
    };
    for (const [key, commands] of Object.entries(stored)) {
      for (const [name, suffix, ...rest] of commands) {
        await send([name, `bide:{${key}}${suffix}`, ...rest]);
      }
      await blocked(make({ key, limit: 1, rate: { cost: 10, per: LONG } }));
    }
  });

  test("many starts that expire together are purged, and then every key expires", async (t) => {
    const { make, send } = await setUp(t);
    const api = make({ rate: { cost: 3_000, per: 400 }, lease: 600 });
    await times(3_000, () => api.run(String));
    await sleep(400);
    await api.run(String, { cost: 3_000 });
    await eventually(async () => await send(["DBSIZE"]) === 0);
  });
});
