import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import process from "node:process";
import { test } from "node:test";
import { freePort, startRedis } from "../../examples/redis_server.js";
import { eventually, listen } from "../support/servers.js";
import { CLIENTS } from "./clients.js";
import { setUp, startWorker } from "./setup.js";

const HOUR = 3_600_000;
const [LIMIT, COUNT, PER, CALLS] = [4, 20, 250, 40];
const patiently = { timeout: 120_000 };

/** Each worker is a runtime, and more of its job. */
async function assertQuotaKept(t, port, workers, key = "quota") {
  const arrivals = [];
  let [open, overQuota] = [0, 0];
  function arrive(response) {
    const now = performance.now();
    if (++open > LIMIT || now - (arrivals.at(-COUNT) ?? -Infinity) < PER) {
      overQuota++;
    }
    arrivals.push(now);
    setTimeout(() => (open--, response.end()), 3);
  }
  const site = await listen((_, response) =>
    setTimeout(arrive, Math.random() * 20, response)
  );
  t.after(site.close);
  const options = {
    key,
    limit: LIMIT,
    rate: { count: COUNT, per: PER, from: "end" },
  };
  const job = { port, options, url: `http://${site.host}`, calls: CALLS };
  const statuses = await Promise.all(
    workers.map(([runtime, more]) =>
      startWorker(t, runtime, { ...job, ...more }).status
    ),
  );
  assert.deepEqual(
    [statuses, arrivals.length, overQuota],
    [workers.map(() => 0), workers.length * CALLS, 0],
  );
}

test(
  "Node, Deno and Bun keep one quota, each with its own client",
  patiently,
  async (t) => {
    await assertQuotaKept(t, (await setUp(t)).port, [
      ["Node", { client: "node-redis" }],
      ["Node", { client: "ioredis" }],
      ["Deno", { client: "node-redis" }],
      ["Bun", { client: "Bun" }],
    ]);
  },
);

test("so do processes whose clocks are an hour off", patiently, async (t) => {
  const workers = [-HOUR, 0, HOUR].map((
    skew,
  ) => ["Node", { client: "ioredis", skew }]);
  await assertQuotaKept(t, (await setUp(t)).port, workers);
});

test(
  "so do the clients of a three-node cluster, on every node",
  patiently,
  async (t) => {
    const nodes = [];
    for (const slots of [[0, 5_460], [5_461, 10_922], [10_923, 16_383]]) {
      const [port, bus] = [await freePort(), await freePort()];
      t.after(
        await startRedis(
          port,
          "--cluster-enabled",
          "yes",
          "--cluster-port",
          `${bus}`,
        ),
      );
      const { send, close } = await CLIENTS.ioredis(port);
      t.after(close);
      await send(["CLUSTER", "ADDSLOTSRANGE", ...slots]);
      for (const other of nodes) {
        await send([
          "CLUSTER",
          "MEET",
          "127.0.0.1",
          other.port,
          other.bus,
        ]);
      }
      nodes.push({ port, bus, send });
    }
    for (const { send } of nodes) {
      await eventually(async () =>
        /cluster_state:ok/.test(await send(["CLUSTER", "INFO"]))
      );
    }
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

test("the example of two processes runs", patiently, () => {
  const output = execFileSync(process.execPath, ["examples/two_processes.js"]);
  assert.match(`${output}`, /It accepted 100, and refused 0/);
});
