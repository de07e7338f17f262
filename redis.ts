/**
 * Rate limits and concurrency limits that many processes share through Redis.
 * It works with any client.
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

import { createLimiterApi, type Limiter } from "./internal/limiter/api.ts";
import { createHostedScheduler } from "./internal/limiter/hosted_scheduler.ts";
import { parseLimiterConfig } from "./internal/limiter/options.ts";
import {
  parseRedisConfig,
  REDIS_OPTIONS,
  type RedisLimiterOptions,
} from "./internal/redis/options.ts";
import { RedisPermitSource } from "./internal/redis/redis_permit_source.ts";
import { parseSignalOption } from "./internal/validation/signal_option.ts";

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

/**
 * A limiter whose state is in Redis.
 *
 * @example
 * ```ts
 * import type { RedisLimiter } from "@bide/async/redis";
 *
 * async function handler(api: RedisLimiter, url: string): Promise<string> {
 *   try {
 *     return await api.run(async ({ signal }) => (await fetch(url, { signal })).text());
 *   } finally {
 *     await api.flush(); // before the host freezes the process
 *   }
 * }
 * ```
 */
export interface RedisLimiter extends Limiter {
  /**
   * Waits until Redis has everything that this process had to send it at the
   * time of the call, such as the ends of tasks. It waits for no task.
   *
   * @param options A signal that ends the wait.
   * @returns A promise that resolves then, or after `outage` at the latest.
   * @throws `TypeError` if an option is invalid or unknown.
   * @throws The signal's reason, if it aborts.
   */
  flush(options?: { signal?: AbortSignal | undefined }): Promise<void>;
}

const ACTION = "call redisLimiter()";

/**
 * Creates a distributed rate limiter. Its concurrency limit, rate limits and
 * pauses apply across all processes that use the same `key`. Its queue, with
 * `priority` and `maxPending`, belongs to this process. `idle` also waits for
 * pending writes, so the client can be closed after it.
 *
 * @example
 * ```ts
 * import { TimeoutError } from "@bide/async";
 * import { redisLimiter } from "@bide/async/redis";
 * import { assertRejects } from "@std/assert";
 *
 * const send = () => Promise.reject(new Error("Redis is down"));
 * using api = redisLimiter({ send, key: "github", limit: 5, outage: 20 });
 * await assertRejects(() => api.run(() => "never runs"), TimeoutError);
 * ```
 *
 * @param options How to reach Redis, the limiter's key, and its limits.
 * @returns The limiter.
 * @throws `TypeError` or `RangeError` if an option is missing, invalid or unknown.
 */
export function redisLimiter(options: RedisLimiterOptions): RedisLimiter {
  const limits = parseLimiterConfig(ACTION, options, REDIS_OPTIONS);
  const config = parseRedisConfig(ACTION, options);
  const hosted = createHostedScheduler(
    limits,
    (queue) => new RedisPermitSource(config, queue),
  );
  const { scheduler, waitFor } = hosted;
  const redisMethods: Pick<RedisLimiter, "idle" | "flush"> = {
    async idle(options) {
      const signal = parseSignalOption("call idle()", options);
      await waitFor(async () => {
        do {
          await scheduler.idle(signal);
          await scheduler.permits.waitUntilSynced(signal);
        } while (!scheduler.isIdle);
      });
    },
    async flush(options) {
      const signal = parseSignalOption("call flush()", options);
      await waitFor(() => scheduler.permits.flush(signal));
    },
  };
  return Object.assign(createLimiterApi(hosted), redisMethods);
}
