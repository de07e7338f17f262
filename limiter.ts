/**
 * Concurrency limits and rate limits that many calls share.
 *
 * @example
 * ```ts
 * import limiter from "@bide/async/limiter";
 * import { assertEquals } from "@std/assert";
 *
 * using api = limiter({ limit: 5, rate: { count: 20, per: 1_000, from: "end" } });
 * assertEquals(await api.run(() => "reply"), "reply");
 * ```
 *
 * @module
 */

import { LIMITER_OPTIONS } from "./internal/validation/option_tables.ts";
import { createLimiterApi, type Limiter } from "./internal/limiter/api.ts";
import { createHostedScheduler } from "./internal/limiter/hosted_scheduler.ts";
import { LocalPermitSource } from "./internal/limiter/local_permit_source.ts";
import {
  type LimiterOptions,
  parseLimiterConfig,
} from "./internal/limiter/options.ts";

export type {
  AnyLimiter,
  Place,
  RunOptions,
} from "./internal/core/limiter_types.ts";
export type { Disposal } from "./internal/runtime/disposal.ts";
export type { Rate } from "./internal/core/rate.ts";
export type { TaskContext } from "./internal/core/context.ts";
export type { CostRate } from "./internal/limiter/options.ts";
export type { Limiter, LimiterOptions };

/**
 * Creates a rate limiter and task queue. Use it through `run`, or as the
 * `limiter` option of `retry` and `until`, where every attempt counts.
 *
 * @example
 * ```ts
 * import { limiter, retry } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * using api = limiter({ limit: 5, rate: { count: 20, per: 1_000 } });
 * const replies = await Promise.all([
 *   api.run(() => "direct"),
 *   retry(() => "retried", { limiter: api, attempts: 3 }),
 * ]);
 * assertEquals(replies, ["direct", "retried"]);
 * ```
 *
 * @param options The limits. By default there are none.
 * @returns The limiter.
 * @throws {TypeError | RangeError} If an option is invalid or unknown.
 */
export function limiter(options: LimiterOptions = {}): Limiter {
  const config = parseLimiterConfig("call limiter()", options, LIMITER_OPTIONS);
  return createLimiterApi(
    createHostedScheduler(config, (queue) => new LocalPermitSource(queue)),
  );
}

export default limiter;
