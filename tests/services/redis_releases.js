// During a deployment, processes of two releases share one key. The fixture is
// the script of release adad0f7, unchanged.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { sleep } from "@bide/async";
import { blocked, occupy } from "../support/limiter_behaviour.js";
import { eventually } from "../support/servers.js";
import { setUp } from "./setup.js";

const OLD_SCRIPT = readFileSync(
  new URL("fixtures/adad0f7.lua", import.meta.url),
  "utf8",
);
const LONG = 600_000;
const ROOT = "bide:{quota}";

/** A process of that release, which the test steps through its messages by hand. */
function oldProcess(send, { limit = Number.MAX_VALUE, rate }) {
  const process = randomUUID();
  const window = rate && {
    capacity: rate.cost ?? rate.count,
    per: rate.per,
    fromEnd: rate.from === "end",
    byCost: "cost" in rate,
  };
  const name = window?.byCost ? "cost:0" : "count:0";
  const suffixes = ["places", "line", `process:${process}`];
  if (window) suffixes.push(`${name}:shares`, `${name}:amounts`);
  const keys = [ROOT, ...suffixes.map((suffix) => `${ROOT}:v1:${suffix}`)];
  const state = { number: 0, heard: 0, seenAt: 0, eventsBefore: 0 };

  async function sync({ asks = [], events = [] }) {
    state.number++;
    const message = JSON.stringify({
      ...state,
      process,
      limit,
      windows: window ? [window] : [],
      lease: 10_000,
      memory: 10_000 + (rate?.per ?? 0),
      pauseAfterLoss: rate?.per ?? 2_000,
      events,
      holds: [],
      asks,
    });
    const [, granted, , now] = await send([
      "EVAL",
      OLD_SCRIPT,
      `${keys.length}`,
      ...keys,
      message,
    ]);
    state.heard = state.number;
    state.seenAt = now;
    state.eventsBefore += events.length;
    return granted;
  }

  return {
    /** Resolves with the task if it may start. Otherwise the process joins the line. */
    async request(cost = 1) {
      const granted = await sync({ asks: [cost] });
      return granted ? { id: `${process}:${state.number}:1`, cost } : undefined;
    },
    send: (kind, details) => sync({ events: [{ kind, ...details }] }),
    leaveLine: () => sync({}),
  };
}

for (const first of ["the old release", "this release"]) {
  describe(`on a key that ${first} created`, { timeout: 60_000 }, () => {
    async function bothReleases(t, options) {
      const redis = await setUp(t);
      const old = oldProcess(redis.send, options);
      const api = redis.make(options);
      if (first === "the old release") await old.leaveLine();
      api.resume();
      await api.idle();
      return { ...redis, old, api };
    }

    test("each release counts the other's running tasks, and they take turns", async (t) => {
      const { old, api, send } = await bothReleases(t, { limit: 1 });
      const oldTask = await old.request();
      const { task } = await blocked(api);
      await eventually(() => send(["EXISTS", `${ROOT}:v1:line`]));
      await old.send("finish", oldTask);
      const leave = await task.then(() => occupy(api));
      assert.equal(await old.request(), undefined);
      await leave();
      const second = await blocked(api);
      await old.send("finish", await old.request());
      await second.task;
    });

    test("the old release leaves free what this one waits for", async (t) => {
      const { old, api, send } = await bothReleases(t, {
        rate: { cost: 10, per: LONG },
      });
      await old.request(5);
      await blocked(api, { cost: 9 });
      await eventually(() => send(["EXISTS", `${ROOT}:v1:line`]));
      assert.equal(await old.request(1), undefined);
    });

    for (const from of ["start", "end"]) {
      test(`a rate limit from the ${from} counts the costs, charges and refunds of both`, async (t) => {
        const { old, api, send, errors } = await bothReleases(t, {
          rate: { cost: 10, per: LONG, from },
        });
        await api.run(({ place }) => place.charge(2), { cost: 9 });
        await api.idle();
        await old.send("refund", await old.request(8));
        const oldTask = await old.request(8);
        const { task } = await blocked(api, { cost: 3 });
        await old.send("charge", { ...oldTask, cost: 4 });
        await old.send("finish", { ...oldTask, cost: 4 });
        await task;
        await api.idle();
        assert.equal(await old.request(2), undefined);
        assert.ok(await old.request(1));
        assert.equal(
          await send(["HGET", `${ROOT}:v1:cost:0:amounts`, "total"]),
          "10",
        );
        assert.deepEqual(errors, []);
      });
    }

    test("each release obeys the other's pause, and can end it", async (t) => {
      const { old, api } = await bothReleases(t, {});
      await old.send("pause", { ms: LONG });
      const oldPause = await blocked(api);
      api.resume();
      await oldPause.task;
      assert.ok(await old.request());

      api.pause(Infinity);
      await api.flush();
      assert.equal(await old.request(), undefined);
      await old.send("resume");
      await api.run(String);
    });

    test("the old release's tasks may end and expire without looking like lost data", async (t) => {
      const { old, api, errors } = await bothReleases(t, {
        limit: 5,
        rate: { count: 5, per: 30, from: "end" },
      });
      const oldTask = await old.request();
      await api.run(String);
      await api.idle();
      await old.send("finish", oldTask);
      await sleep(60);
      await old.leaveLine();
      await api.run(String);
      assert.deepEqual(errors, []);
    });
  });
}
