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

test(
  "three processes with retryingFetch all stop when one of them gets a 429",
  LONG_TIMEOUT,
  async (t) => {
    const { port } = await setUp(t);
    const CALLS_EACH = 60;
    const arrivals = [];
    let throttledAt;
    // The 429 comes once all three are sending, and they have requests left.
    const site = await listen(({ url }, response) => {
      arrivals.push({ url, at: performance.now() });
      const isThrottled = !throttledAt &&
        new Set(arrivals.map(({ url }) => url)).size === 3;
      if (isThrottled) throttledAt = performance.now();
      setTimeout(
        () =>
          response.writeHead(isThrottled ? 429 : 200, { "retry-after": "1" })
            .end(),
        20,
      );
    });
    t.after(site.close);
    const job = {
      port,
      client: "ioredis",
      options: { limit: 1 },
      calls: CALLS_EACH,
      usesRetryingFetch: true,
    };
    const statuses = await Promise.all(
      [1, 2, 3].map((id) =>
        startWorker(t, "Node", { ...job, url: `http://${site.host}/${id}` })
          .status
      ),
    );
    const later = arrivals.filter(({ at }) => at > throttledAt);
    assert.deepEqual([statuses, arrivals.length], [
      [0, 0, 0],
      3 * CALLS_EACH + 1,
    ]);
    assert.ok(
      later[0].at - throttledAt >= 1_000,
      `${later[0].at - throttledAt} ms`,
    );
    assert.ok(new Set(later.map(({ url }) => url)).size > 1);
  },
);

test("the example of two processes runs", LONG_TIMEOUT, () => {
  const output = execFileSync(process.execPath, ["examples/two_processes.js"]);
  assert.match(`${output}`, /It accepted 100, and refused 0/);
});
