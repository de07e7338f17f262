/**
 * One quota for many processes, kept in Redis. It depends on no client.
 *
 * @example
 * ```ts
 * import { redisLimiter } from "@bide/async/redis";
 *
 * interface Client {
 *   sendCommand(words: string[]): Promise<unknown>;
 * }
 *
 * async function read(client: Client, url: string): Promise<string> {
 *   using api = redisLimiter({
 *     send: (words) => client.sendCommand(words),
 *     key: "github",
 *     rate: { count: 40, per: 1_000, from: "end" },
 *   });
 *   return await api.run(async ({ signal }) => (await fetch(url, { signal })).text());
 * }
 * ```
 *
 * @module
 */

import { REDIS_OPTIONS } from "./internal/validation/option_tables.ts";
import { createLimiterApi, type Limiter } from "./internal/limiter/api.ts";
import { parseLimiterConfig } from "./internal/limiter/options.ts";
import { createHostedScheduler } from "./internal/limiter/hosted_scheduler.ts";
import {
  parseRedisConfig,
  type RedisLimiterOptions,
} from "./internal/redis/options.ts";
import { RedisPermitSource } from "./internal/redis/redis_permit_source.ts";

export type {
  AnyLimiter,
  Place,
  RunOptions,
} from "./internal/core/limiter_types.ts";
export type { Disposal } from "./internal/runtime/disposal.ts";
export type { Rate } from "./internal/core/rate.ts";
export type { TaskContext } from "./internal/core/context.ts";
export type { CostRate, LimiterOptions } from "./internal/limiter/options.ts";
export type { Limiter, RedisLimiterOptions };

const ACTION = "call redisLimiter()";

/**
 * Makes a limiter whose `limit`, rates, `place`, `pause` and `resume` hold across
 * all processes that use its `key`. The other members, and `priority`, concern
 * this process. `idle` also waits for what is still to be written, so that the
 * client can be closed after it.
 *
 * @example
 * ```ts
 * import { TimeoutError } from "@bide/async";
 * import { redisLimiter } from "@bide/async/redis";
 * import { assertRejects } from "@std/assert";
 *
 * const send = () => Promise.reject(new Error("Redis is away"));
 * using api = redisLimiter({ send, key: "github", limit: 5, outage: 20 });
 * await assertRejects(() => api.run(() => "never unasked"), TimeoutError);
 * ```
 */
export function redisLimiter(options: RedisLimiterOptions): Limiter {
  const bounds = parseLimiterConfig(ACTION, options, REDIS_OPTIONS);
  const settings = parseRedisConfig(ACTION, options);
  const hosted = createHostedScheduler(
    bounds,
    (queue) => new RedisPermitSource(settings, queue),
  );
  const api = createLimiterApi(hosted);
  const { idle } = api;
  api.idle = async (options) => {
    do {
      await idle(options);
      await hosted.scheduler.permits.written(options?.signal);
    } while (api.pending + api.running > 0);
  };
  return api;
}
