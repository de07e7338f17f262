import assert from "node:assert/strict";
import { test } from "node:test";
import { map, sleep, times } from "@bide/async";
import { redisLimiter } from "@bide/async/redis";
import { eventually } from "../support/servers.js";
import { CLIENTS } from "./clients.js";
import { migrateSlot, startCluster } from "./cluster.js";

/**
 * With a limit of 1, every task's end empties a key. A script that touches a
 * missing key during a migration is aborted halfway, which is what this tests.
 */
const LIMIT = 1;
const ESTIMATED_COST = 5;
const CHARGED_COST = 2;
const MIGRATION_COUNT = 8;
const LONG_MS = 600_000;
/** This key is in the first node's range of slots. */
const KEY = "b";
const KEY_PREFIX = `bide:{${KEY}}:v1:`;

/** Keeps the limiters busy until `stop` is called, and counts their tasks. */
function startLoad(limiters) {
  let isStopped = false;
  let runningCount = 0;
  const load = { startedCount: 0, peakConcurrency: 0 };
  async function task({ place }) {
    load.startedCount++;
    runningCount++;
    load.peakConcurrency = Math.max(load.peakConcurrency, runningCount);
    await sleep(3);
    // The first charge occupies the connection, so the second is sent with the
    // task's end. The script is then aborted with the window's total out of date.
    place.charge(CHARGED_COST + 1);
    await Promise.resolve();
    place.charge(CHARGED_COST);
    runningCount--;
  }
  const finished = map(limiters, async (api) => {
    await times(LIMIT + 1, async () => {
      while (!isStopped) await api.run(task, { cost: ESTIMATED_COST });
    });
    await api.idle();
  });
  load.stop = () => {
    isStopped = true;
    return finished;
  };
  return load;
}

async function readWindow(send, name) {
  const amountsKey = `${KEY_PREFIX}${name}:amounts`;
  return {
    total: Number(await send(["HGET", amountsKey, "total"])),
    amountCount: await send(["HLEN", amountsKey]) - 1,
    shareCount: await send(["ZCARD", `${KEY_PREFIX}${name}:shares`]),
  };
}

test("limits and totals stay right while the key's slot migrates under load", {
  timeout: 120_000,
}, async (t) => {
  const clients = [];
  const limiters = [];
  const errors = [];
  // Hooks run in order, and the clients have to close before the nodes do.
  t.after(() => {
    for (const api of limiters) api.cancel();
    for (const { close } of clients) close();
  });
  const nodes = await startCluster(t);
  for (const name of ["ioredis cluster", "node-redis cluster"]) {
    const client = await CLIENTS[name](nodes[0].port);
    clients.push(client);
    limiters.push(redisLimiter({
      send: client.send,
      key: KEY,
      limit: LIMIT,
      // Nothing expires, so a leaked slot or a wrong total would remain to be seen.
      rate: [
        { cost: 1e9, per: LONG_MS },
        { count: 1e9, per: LONG_MS, from: "end" },
      ],
      lease: LONG_MS,
      onError: (error) => errors.push(error),
    }));
  }
  const slot = await nodes[0].send(["CLUSTER", "KEYSLOT", KEY]);
  const nodeAfter = (migrationCount) => nodes[migrationCount % nodes.length];

  const load = startLoad(limiters);
  for (let index = 0; index < MIGRATION_COUNT; index++) {
    const expectedCount = load.startedCount + 10;
    await eventually(() => load.startedCount >= expectedCount);
    await migrateSlot(slot, {
      source: nodeAfter(index),
      target: nodeAfter(index + 1),
      keysPerStep: index % 2 === 0 ? 100 : 1,
    });
  }
  await load.stop();

  const { send } = nodeAfter(MIGRATION_COUNT);
  const { startedCount } = load;
  const counts = { amountCount: startedCount, shareCount: startedCount };
  assert.deepEqual({
    peakConcurrency: load.peakConcurrency,
    occupiedSlots: await send(["ZCARD", `${KEY_PREFIX}places`]),
    costWindow: await readWindow(send, "cost:0"),
    countWindow: await readWindow(send, "count:0"),
    dataLosses: errors.filter((error) => /lost data/.test(error.message)),
  }, {
    peakConcurrency: LIMIT,
    occupiedSlots: 0,
    costWindow: { total: startedCount * CHARGED_COST, ...counts },
    countWindow: { total: startedCount, ...counts },
    dataLosses: [],
  });
});
