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

import type { Limiter } from "./internal/limiter/api.ts";
import { createLocalLimiter } from "./internal/limiter/local_limiter.ts";
import type { LimiterOptions } from "./internal/limiter/options.ts";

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
export { type LimiterGroup, limiterGroup } from "./limiter_group.ts";

/**
 * Creates a rate limiter and task queue. Use it through `run`, or as the
 * `limiter` option of `retryingFetch`, `retry` and `until`, where every attempt
 * counts.
 *
 * | Main option    | Meaning                               | Default  |
 * | -------------- | ------------------------------------- | -------- |
 * | `limit`        | How many tasks may run at once        | no limit |
 * | `rate`         | How many may start in a period        | no limit |
 * | `maxPending`   | How many may wait                     | no limit |
 * | `queueTimeout` | How many milliseconds a task may wait | no limit |
 *
 * {@linkcode LimiterOptions} has the rest, such as `pauseFor`.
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
 * @throws `TypeError` or `RangeError` if an option is invalid or unknown.
 */
export function limiter(options: LimiterOptions = {}): Limiter {
  return createLocalLimiter(options);
}

export default limiter;
