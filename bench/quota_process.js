// One of several processes that share a limiter. Each message from the parent names
// a command and its settings, and is answered with the command's result.
import process from "node:process";
import Bottleneck from "bottleneck";
import { Redis } from "ioredis";
import { RateLimiterQueue, RateLimiterRedis } from "rate-limiter-flexible";
import { importBuild, OUR_NAME } from "./build_under_test.js";

const { sleep, times } = await importBuild("mod.js");
const { redisLimiter } = await importBuild("redis.js");

const client = new Redis(Number(process.argv[2]), "127.0.0.1");
const send = (words) => client.call(...words);

// rate-limiter-flexible's own script rounds the window down to whole seconds, which
// leaves no way to set a small margin. This one counts in milliseconds.
const MILLISECOND_WINDOW_SCRIPT = `
  redis.call('SET', KEYS[1], 0, 'PX', math.floor(ARGV[4] * 1000 + 0.5), 'NX')
  return { redis.call('INCRBY', KEYS[1], ARGV[1]), redis.call('PTTL', KEYS[1]) }`;

/** Each uses its strictest setting, and returns the function that runs a task. */
const CONTENDERS = {
  [OUR_NAME]: ({ key, count, per }) =>
    redisLimiter({ send, key, rate: { count, per, from: "end" } }).run,
  async bottleneck({ key, count, per }) {
    const connection = new Bottleneck.IORedisConnection({ client, Redis });
    const bottleneck = new Bottleneck({
      id: key,
      connection,
      minTime: per / count,
    });
    await bottleneck.ready();
    return (task) => bottleneck.schedule(task);
  },
  "rate-limiter-flexible"({ key, count, per }) {
    const queue = new RateLimiterQueue(
      new RateLimiterRedis({
        storeClient: client,
        keyPrefix: key,
        points: count,
        duration: per / 1_000,
        customIncrTtlLuaScript: MILLISECOND_WINDOW_SCRIPT,
      }),
    );
    return (task) => queue.removeTokens(1).then(task);
  },
};

let runRateLimited;

const COMMANDS = {
  async createRateLimiter({ contender, ...settings }) {
    runRateLimited = await CONTENDERS[contender](settings);
  },

  async openConnections({ url, count }) {
    await times(count, () => fetch(`${url}/warm-up`, { method: "HEAD" }));
  },

  async sendRequests({ url, requestCount }) {
    await times(
      requestCount,
      () => runRateLimited(() => fetch(url, { method: "HEAD" })),
    );
  },

  /** Always has a task waiting until `endsAt`, and returns when each one started. */
  async saturateLimit({ key, limit, taskMs, endsAt }) {
    const api = redisLimiter({ send, key, limit });
    const signal = AbortSignal.timeout(endsAt - Date.now());
    const startTimes = [];
    function task() {
      startTimes.push(Date.now());
      return sleep(taskMs);
    }
    await times(limit + 1, async () => {
      while (!signal.aborted) {
        await api.run(task, { signal }).catch((error) => {
          if (!signal.aborted) throw error;
        });
      }
    });
    await api.idle();
    return startTimes;
  },
};

process.on("message", async ({ command, settings }) => {
  process.send({ result: await COMMANDS[command](settings) });
});
process.on("disconnect", () => process.exit());
process.send({ result: "ready" });
