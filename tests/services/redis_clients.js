// redisLimiter with other servers, clients and access rights than the usual ones.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { times } from "@bide/async";
import { isInstalled } from "../../examples/redis_server.js";
import { blocked, occupy } from "../support/limiter_behaviour.js";
import { connect, peakConcurrency, setUp } from "./setup.js";

const LONG_MS = 600_000;

/** The commands that the manual says a user needs. */
const REQUIRED_COMMANDS = [
  "eval",
  "time",
  "pttl",
  "pexpireat",
  "hget",
  "hgetall",
  "hlen",
  "hmget",
  "hset",
  "hdel",
  "zadd",
  "zcard",
  "zscore",
  "zrange",
  "zrangebyscore",
  "zrem",
  "zremrangebyscore",
];

describe("Valkey GLIDE with valkey-server", {
  timeout: 120_000,
  skip: !isInstalled("valkey-server") && "valkey-server is not on PATH",
}, () => {
  const setUpValkey = (t) => setUp(t, "Valkey GLIDE", "valkey-server");

  test("the concurrency limit still applies after SCRIPT FLUSH", async (t) => {
    const { make, send, errors } = await setUpValkey(t);
    const limiters = [make({ limit: 1 }), make({ limit: 1 })];
    assert.equal(await peakConcurrency(limiters), 1);
    await send(["SCRIPT", "FLUSH"]);
    assert.equal(await peakConcurrency(limiters), 1);
    assert.deepEqual(errors, []);
  });

  test("tasks run after a restart, and the loss of data is reported", async (t) => {
    const { make, kill, start, errors } = await setUpValkey(t);
    const options = { limit: 1, lease: 60_000, outage: 20_000 };
    const limiters = [make(options), make(options)];
    assert.equal(await peakConcurrency(limiters), 1);
    await kill();
    await start();
    assert.equal(await peakConcurrency(limiters), 1);
    assert.match(errors.join(), /Redis has lost data/);
  });
});

describe("access rights", { timeout: 120_000 }, () => {
  /** Creates a user with these ACL rules, and returns a `send` that acts as it. */
  async function connectAsUser(t, { send, port }, username, rules) {
    await send(["ACL", "SETUSER", username, "on", ">secret", ...rules]);
    return await connect(t, "node-redis", port, {
      username,
      password: "secret",
    });
  }

  const allow = (
    commands,
  ) => ["~bide:*", ...commands.map((name) => `+${name}`)];

  /** Makes the script send every command that it has. */
  async function useEveryFeature({ make }, options) {
    const api = make({ limit: 1, rate: { cost: 2, per: 50 }, ...options });
    const finish = await occupy(api);
    const { task } = await blocked(api);
    api.pause(LONG_MS);
    api.resume();
    await Promise.all([finish(), task]);
    await api.run(() => {}, { cost: 2 });
    await api.idle();
  }

  test("a user without SCRIPT runs tasks, and soon stops sending the source", async (t) => {
    const redis = await setUp(t);
    const rules = ["~*", "+@all", "-script"];
    const sendAsUser = await connectAsUser(t, redis, "app", rules);
    const commands = [];
    function send(words) {
      commands.push(words[0]);
      return sendAsUser(words);
    }
    const api = redis.make({ send, limit: 1 });
    assert.equal(await peakConcurrency([api]), 1);
    commands.length = 0;
    assert.equal(await peakConcurrency([api]), 1);
    assert.deepEqual(new Set(commands), new Set(["evalsha"]));
    assert.deepEqual(redis.errors, []);
  });

  for (const [password, words] of [["wrong", /WRONGPASS/], ["", /NOAUTH/]]) {
    test(`with the password "${password}", the error gives Redis's own words`, async (t) => {
      const redis = await setUp(t);
      await redis.send(["CONFIG", "SET", "requirepass", "secret"]);
      const send = await connect(t, "ioredis", redis.port, { password });
      const api = redis.make({ send, outage: 1_500 });
      await assert.rejects(api.run(assert.fail), (error) => {
        assert.match(error.message, /^Redis refused the commands of the quota/);
        assert.match(error.message, words);
        return error.code === "ERR_REDIS_OUTAGE";
      });
    });
  }

  for (const rule of ["+script", "-script"]) {
    test(`with ${rule}, the limiters of one send upload the script together`, async (t) => {
      const redis = await setUp(t);
      const rules = ["~*", "+@all", rule];
      const sendAsUser = await connectAsUser(t, redis, "app", rules);
      const commands = [];
      function send(words) {
        commands.push(words[0]);
        return sendAsUser(words);
      }
      async function countUploads() {
        commands.length = 0;
        await times(200, async (index) => {
          const api = redis.make({ send, key: `${index}`, limit: 1 });
          await api.run(String);
          await api.idle();
        });
        return commands.filter((command) => command !== "evalsha").length;
      }
      // Without SCRIPT: the refused load, the first task's two runs, and the
      // request for the digest.
      assert.equal(await countUploads(), rule === "+script" ? 1 : 4);
      assert.equal(await countUploads(), 0);
      await redis.send(["SCRIPT", "FLUSH"]);
      assert.equal(await countUploads(), 1);
      assert.deepEqual(redis.errors, []);
    });
  }

  test("the rights that the manual lists are enough", async (t) => {
    const redis = await setUp(t);
    const rules = allow([...REQUIRED_COMMANDS, "evalsha"]);
    const send = await connectAsUser(t, redis, "app", rules);
    await useEveryFeature(redis, { send });
    assert.deepEqual(redis.errors, []);
  });

  test("a user without EVALSHA runs tasks too", async (t) => {
    const redis = await setUp(t);
    const send = await connectAsUser(t, redis, "app", allow(REQUIRED_COMMANDS));
    await useEveryFeature(redis, { send });
    for (const error of redis.errors) assert.match(error.message, /evalsha/);
  });

  test("without any other of those rights, tasks reject and the cause says why", async (t) => {
    const redis = await setUp(t);
    await Promise.all(REQUIRED_COMMANDS.map(async (missing) => {
      const commands = REQUIRED_COMMANDS.filter((name) => name !== missing);
      const rules = allow([...commands, "evalsha"]);
      const send = await connectAsUser(t, redis, missing, rules);
      await assert.rejects(
        useEveryFeature(redis, {
          send,
          key: missing,
          outage: 2_000,
          rate: { cost: 2, per: LONG_MS },
        }),
        (error) =>
          /permissions|can't run this command/.test(error.cause?.message),
        `${missing} is not needed`,
      );
    }));
  });
});

describe("client settings", { timeout: 120_000 }, () => {
  for (const client of ["node-redis with Buffers", "ioredis with Buffers"]) {
    test(`${client} enforces the concurrency limit`, async (t) => {
      const { make, send, errors } = await setUp(t, client);
      assert.ok(await send(["ECHO", "text"]) instanceof Uint8Array);
      const limiters = [make({ limit: 1 }), make({ limit: 1 })];
      assert.equal(await peakConcurrency(limiters), 1);
      assert.deepEqual(errors, []);
    });
  }

  test("ioredis 5.6 and 6 share a limiter when both have a keyPrefix", async (t) => {
    const { make, send, port, errors } = await setUp(t);
    const limiters = [];
    for (const client of ["ioredis 5.6", "ioredis"]) {
      const send = await connect(t, client, port, { keyPrefix: "app:" });
      limiters.push(make({ send, limit: 1 }));
    }
    assert.equal(await peakConcurrency(limiters), 1);
    // The flush makes both send the script's source, which is another command.
    await send(["SCRIPT", "FLUSH"]);
    assert.equal(await peakConcurrency(limiters), 1);
    const keys = await send(["KEYS", "*"]);
    assert.deepEqual(keys.filter((key) => !key.startsWith("app:")), []);
    assert.deepEqual(errors, []);
  });
});
