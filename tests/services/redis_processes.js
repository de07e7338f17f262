import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import process from "node:process";
import { test } from "node:test";
import { listen } from "../support/servers.js";
import { startCluster } from "./cluster.js";
import { setUp, startWorker } from "./setup.js";

const HOUR_MS = 3_600_000;
const LIMIT = 4;
const QUOTA = 20;
const WINDOW_MS = 250;
const CALLS = 40;
const LONG_TIMEOUT = { timeout: 120_000 };

/** Each worker is a pair of a runtime and its own settings for worker.js. */
async function assertQuotaKept(t, port, workers, key = "quota") {
  const arrivals = [];
  let openCount = 0;
  let overQuotaCount = 0;
  function arrive(response) {
    const now = performance.now();
    const isWindowFull = now - (arrivals.at(-QUOTA) ?? -Infinity) < WINDOW_MS;
    openCount++;
    if (openCount > LIMIT || isWindowFull) overQuotaCount++;
    arrivals.push(now);
    setTimeout(() => {
      openCount--;
      response.end();
    }, 3);
  }
  const site = await listen((_, response) =>
    setTimeout(arrive, Math.random() * 20, response)
  );
  t.after(site.close);
  const options = {
    key,
    limit: LIMIT,
    rate: { count: QUOTA, per: WINDOW_MS, from: "end" },
  };
  const job = { port, options, url: `http://${site.host}`, calls: CALLS };
  const statuses = await Promise.all(
    workers.map(([runtime, settings]) =>
      startWorker(t, runtime, { ...job, ...settings }).status
    ),
  );
  assert.deepEqual(
    [statuses, arrivals.length, overQuotaCount],
    [workers.map(() => 0), workers.length * CALLS, 0],
  );
}

test(
  "Node, Deno and Bun share one limiter, each with its own client",
  LONG_TIMEOUT,
  async (t) => {
    await assertQuotaKept(t, (await setUp(t)).port, [
      ["Node", { client: "node-redis" }],
      ["Node", { client: "ioredis" }],
      ["Deno", { client: "node-redis" }],
      ["Bun", { client: "Bun" }],
    ]);
  },
);

test(
  "processes whose clocks are an hour apart stay within the quota",
  LONG_TIMEOUT,
  async (t) => {
    const workers = [-HOUR_MS, 0, HOUR_MS].map((
      clockSkewMs,
    ) => ["Node", { client: "ioredis", clockSkewMs }]);
    await assertQuotaKept(t, (await setUp(t)).port, workers);
  },
);

test(
  "cluster clients stay within the quota, on each of three nodes",
  LONG_TIMEOUT,
  async (t) => {
    const nodes = await startCluster(t);
    const workers = ["node-redis cluster", "ioredis cluster"].map((
      client,
    ) => ["Node", { client }]);
    await Promise.all(
      ["a", "b", "c", "{} é:"].map((key) =>
        assertQuotaKept(t, nodes[0].port, workers, key)
      ),
    );
    for (const { send } of nodes) assert.ok(await send(["DBSIZE"]) > 0);
  },
);

test("the example of two processes runs", LONG_TIMEOUT, () => {
  const output = execFileSync(process.execPath, ["examples/two_processes.js"]);
  assert.match(`${output}`, /It accepted 100, and refused 0/);
});
