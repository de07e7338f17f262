import assert from "node:assert/strict";
import { test } from "node:test";
import { Redis } from "ioredis";
import { defer } from "@bide/async";
import { freePort, startRedis } from "../../examples/redis_server.js";
import { eventually } from "../support/servers.js";

test("with whenever(), every command of each outage arrives once and in order", async (t) => {
  const port = await freePort();
  const redis = new Redis(port, "127.0.0.1", {
    enableOfflineQueue: false,
    retryStrategy: () => 20,
  });
  t.after(() => redis.disconnect());
  let connectionErrors = 0;
  redis.on("error", () => connectionErrors++);
  await assert.rejects(redis.ping(), /enableOfflineQueue/);

  const gate = defer(redis, ["rpush", "lrange"], {
    promises: true,
    duration: 30_000,
  })
    .whenever(redis, "status").is("ready", { on: "ready" });

  for (const outage of ["at the start", "after a kill", "after another"]) {
    const sent = [];
    const replies = [];
    const send = () => {
      sent.push(`${outage} ${sent.length}`);
      replies.push(redis.rpush("log", sent.at(-1)));
    };
    const sendTimer = setInterval(send, 1);
    t.after(() => clearInterval(sendTimer));
    connectionErrors = 0;
    await eventually(() => connectionErrors > 2 && gate.pending > 20);
    const kill = await startRedis(port);
    t.after(kill);
    await gate.ready;
    clearInterval(sendTimer);
    send();
    assert.equal(gate.pending, 0);
    assert.deepEqual(
      await Promise.all(replies),
      sent.map((_, index) => index + 1),
    );
    assert.deepEqual(await redis.lrange("log", 0, -1), sent);
    await kill();
    await eventually(() => redis.status !== "ready");
  }
});
