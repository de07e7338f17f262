/**
 * Limits that many calls share: how many at once, and how often.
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
import { LocalPermitSource } from "./internal/limiter/local_permit_source.ts";
import { type Limiter, toLimiter } from "./internal/limiter/api.ts";
import {
  type LimiterOptions,
  parseLimiterConfig,
} from "./internal/limiter/options.ts";
import { Scheduler } from "./internal/limiter/scheduler.ts";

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
 * Makes limits that calls share: through `run`, or as the `limiter` option of
 * `retry` and `until`, where each attempt counts.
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
 */
export function limiter(options: LimiterOptions = {}): Limiter {
  const bounds = parseLimiterConfig("call limiter()", options, LIMITER_OPTIONS);
  return toLimiter(
    new Scheduler(bounds, (callers) => new LocalPermitSource(callers)),
  );
}

export default limiter;
