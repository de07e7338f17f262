// One of several processes that share a quota. It starts when it is told to.
import { once } from "node:events";
import process from "node:process";
import Bottleneck from "bottleneck";
import { Redis } from "ioredis";
import { RateLimiterQueue, RateLimiterRedis } from "rate-limiter-flexible";
import { redisLimiter } from "../dist/redis.js";

const { name, port, url, count, per, calls } = JSON.parse(process.argv[2]);
const client = new Redis(port, "127.0.0.1");

/** Each in its strictest setting. Gives the function that runs one task. */
const CONTENDERS = {
  "@bide/async": () =>
    redisLimiter({
      send: (words) => client.call(...words),
      key: "quota",
      rate: { count, per, from: "end" },
    }).run,
  async bottleneck() {
    const connection = new Bottleneck.IORedisConnection({ client, Redis });
    const spacer = new Bottleneck({
      id: "quota",
      connection,
      minTime: per / count,
    });
    await spacer.ready();
    return (task) => spacer.schedule(task);
  },
  "rate-limiter-flexible"() {
    const queue = new RateLimiterQueue(
      new RateLimiterRedis({
        storeClient: client,
        points: count,
        duration: per / 1000,
      }),
    );
    return (task) => queue.removeTokens(1).then(task);
  },
};

const run = await CONTENDERS[name]();
await fetch(`${url}/warm-up`);
process.send("ready");
await once(process, "message");
const get = () => fetch(url, { method: "HEAD" });
await Promise.all(Array.from({ length: calls }, () => run(get)));
process.send("done");
