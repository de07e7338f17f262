// What redisLimiter does when its primary is replaced, or is gone.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createConnection, createServer } from "node:net";
import { pipeline } from "node:stream";
import { describe, test } from "node:test";
import { limiter, times } from "@bide/async";
import { blocked, occupy } from "../support/limiter_behaviour.js";
import { eventually } from "../support/servers.js";
import { connect, setUp } from "./setup.js";

const HOST = "127.0.0.1";

/**
 * Starts a primary, a replica, and an endpoint that acts as a provider's DNS name.
 * After `failOver`, only new connections to it reach the new primary.
 */
async function setUpReplication(t) {
  const primary = await setUp(t);
  const replica = await setUp(t);
  await primary.send(["CONFIG", "SET", "repl-diskless-sync-delay", "0"]);
  await replica.send(["REPLICAOF", HOST, `${primary.port}`]);
  const waitForInfo = ({ send }, text) =>
    eventually(async () =>
      (await send(["INFO", "replication"])).includes(text)
    );
  await waitForInfo(primary, "state=online");

  let targetPort = primary.port;
  const endpoint = createServer((socket) =>
    pipeline(socket, createConnection(targetPort, HOST), socket, () => {})
  );
  await once(endpoint.listen(0, HOST), "listening");
  t.after(() => void endpoint.close());
  return {
    make: primary.make,
    errors: primary.errors,
    port: endpoint.address().port,
    async failOver() {
      await primary.send(["FAILOVER"]);
      await waitForInfo(primary, "master_failover_state:no-failover");
      targetPort = replica.port;
    },
  };
}

describe("a failover", { timeout: 120_000 }, () => {
  test("with ioredis's reconnectOnError, tasks go on and keep their slots", async (t) => {
    const { make, port, errors, failOver } = await setUpReplication(t);
    const reconnectOnError = (error) => error.message.includes("READONLY");
    const [holder, waiter] = await times(2, async () => {
      const send = await connect(t, "ioredis", port, { reconnectOnError });
      return make({ send, limit: 1, lease: 60_000 });
    });
    const finish = await occupy(holder);
    await failOver();
    const { task } = await blocked(waiter);
    await eventually(() => errors.length >= 2);
    assert.equal(waiter.pending, 1);
    await Promise.all([finish(), task]);
    for (const error of errors) assert.match(error.message, /READONLY/);
  });

  test("without it, tasks reject with an outage whose cause is READONLY", async (t) => {
    const { make, port, failOver } = await setUpReplication(t);
    const send = await connect(t, "ioredis", port);
    const api = make({ send, limit: 1, outage: 1_500 });
    await api.run(() => {});
    await api.idle();
    await failOver();
    const error = await api.run(() => {}).catch((error) => error);
    assert.equal(error.code, "ERR_REDIS_OUTAGE");
    assert.match(error.cause.message, /READONLY/);
  });
});

test("a caller can use a local limiter for the length of an outage", {
  timeout: 120_000,
}, async (t) => {
  const { make, kill, start } = await setUp(t);
  const shared = make({ rate: { count: 40, per: 1_000 }, outage: 1_000 });
  const local = limiter({ rate: { count: 10, per: 1_000 } });
  async function run(task) {
    try {
      return await shared.run(task);
    } catch (error) {
      if (error?.code !== "ERR_REDIS_OUTAGE") throw error;
      return await local.run(task);
    }
  }
  const nameLimiter = () => local.running > 0 ? "local" : "shared";

  assert.equal(await run(nameLimiter), "shared");
  await kill();
  assert.deepEqual(
    await times(3, () => run(nameLimiter)),
    Array(3).fill("local"),
  );
  await start();
  assert.equal(await run(nameLimiter), "shared");
});
