// One of the processes of shared_quota.js. It reports when each attempt started.
import { once } from "node:events";
import process from "node:process";
import { Redis } from "ioredis";
import { RateLimiterRedis } from "rate-limiter-flexible";
import { retry, times } from "@bide/async";
import { sharedLimiter } from "../../examples/redis_limiter.ts";

const [port, points, calls] = process.argv.slice(2).map(Number);
const storeClient = new Redis(port, "127.0.0.1");
const limiter = sharedLimiter(
  new RateLimiterRedis({ storeClient, points, duration: 1 }),
  "api",
);
await once(storeClient, "ready");
process.send("ready");
await once(process, "message");

const starts = [];
const failOnce = (
  { attempt },
) => (starts.push(Date.now()), attempt > 1 || Promise.reject());
await times(calls, () => retry(failOnce, { limiter, wait: 1 }));
storeClient.disconnect();
process.send(starts, () => process.disconnect());
