// Many limiters on one key, on a simulated clock: what they cost Redis, and whether
// each gets its share.
import assert from "node:assert/strict";
import { test } from "node:test";
import { sleep } from "@bide/async";
import { redisLimiter } from "@bide/async/redis";
import { setUp } from "./setup.js";
import { simulate } from "./simulation.js";

const LINE_KEY = "bide:{quota}:v1:line";

/** Calls `body` with a function that creates limiters, each 1 ms from Redis. */
async function withSimulatedLimiters(t, body) {
  const redis = await setUp(t);
  await simulate(redis.send, async (simulation) => {
    const load = { commandCount: 0, longestLine: 0 };
    const send = (words) =>
      new Promise((resolve) =>
        simulation.schedule(1, async () => {
          const reply = await simulation.execute(words);
          const lineLength = await redis.send(["HLEN", LINE_KEY]);
          load.commandCount++;
          load.longestLine = Math.max(load.longestLine, lineLength);
          resolve(reply);
        })
      );
    const make = (limits) =>
      redisLimiter({ send, key: "quota", onError: assert.ifError, ...limits });
    await body({ simulation, make, load });
  });
}

/** Gives each of `count` new limiters one task, and returns the starts in their order. */
async function runSpike({ simulation, make }, count, limits, taskMs, totalMs) {
  const starts = [];
  for (let index = 0; index < count; index++) {
    simulation.schedule(2 * index, () => {
      make(limits).run(() => {
        starts.push({ index, at: simulation.now });
        return sleep(taskMs);
      });
    });
  }
  await simulation.advance(totalMs);
  return starts;
}

const shortestLap = (starts, length) =>
  Math.min(...starts.slice(length).map(({ at }, i) => at - starts[i].at));

test("600 waiters keep to a rate and fill it, with a short line and few commands", (t) =>
  withSimulatedLimiters(t, async (context) => {
    const limits = { rate: { count: 40, per: 1_000 } };
    const starts = await runSpike(context, 600, limits, 0, 16_000);
    assert.equal(starts.length, 600);
    assert.ok(shortestLap(starts, 40) >= 1_000);
    const { commandCount, longestLine } = context.load;
    assert.ok(longestLine <= 40, `${longestLine} tickets`);
    assert.ok(commandCount <= 7 * 600, `${commandCount} commands`);
  }));

test("300 waiters keep to a concurrency limit and fill it, with a short line", (t) =>
  withSimulatedLimiters(t, async (context) => {
    const starts = await runSpike(context, 300, { limit: 5 }, 50, 4_500);
    assert.equal(starts.length, 300);
    assert.ok(shortestLap(starts, 5) >= 50);
    assert.ok(context.load.longestLine <= 40, `${context.load.longestLine}`);
  }));

test("a waiter that is far back is not starved by processes that always have work", (t) =>
  withSimulatedLimiters(t, async ({ simulation, make }) => {
    const limits = { rate: { cost: 10, per: 200 } };
    const busy = Array.from({ length: 30 }, () => make(limits));
    for (const api of busy) {
      for (let i = 0; i < 50; i++) api.run(String).catch(String);
    }
    await simulation.advance(1_000);
    let hasStarted = false;
    make(limits).run(() => hasStarted = true, { cost: 10 });
    // The 30 ahead of it need 600 ms, and the window then has to empty.
    await simulation.advance(1_500);
    assert.ok(hasStarted);
    for (const api of busy) api.cancel();
  }));

/** Keeps three processes busy with tasks of 10 ms, and returns the starts of each. */
async function saturate({ simulation, make }, limit, totalMs) {
  const startCounts = [0, 0, 0];
  const limiters = startCounts.map(() => make({ limit }));
  let runningCount = 0;
  let peak = 0;
  for (const [index, api] of limiters.entries()) {
    const task = async () => {
      startCounts[index]++;
      peak = Math.max(peak, ++runningCount);
      await sleep(10);
      runningCount--;
    };
    for (let i = 0; i < limit * totalMs / 10; i++) api.run(task).catch(String);
  }
  await simulation.advance(totalMs);
  for (const api of limiters) api.cancel();
  assert.equal(peak, limit);
  return startCounts;
}

for (const [limit, totalMs] of [[2, 3_000], [50, 1_000]]) {
  test(`three processes with short tasks fill ${limit} slots, and share them`, (t) =>
    withSimulatedLimiters(t, async (context) => {
      const counts = await saturate(context, limit, totalMs);
      const total = counts[0] + counts[1] + counts[2];
      assert.ok(total >= 0.6 * limit * totalMs / 10, `${counts}`);
      assert.ok(Math.min(...counts) >= total / 6, `${counts}`);
    }));
}
