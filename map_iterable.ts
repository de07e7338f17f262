import {
  checkBoolean,
  checkLimit,
  throwInvalid,
} from "./internal/validation/check.ts";
import { MAP_ITERABLE_OPTIONS } from "./internal/validation/option_tables.ts";
import { createItemJob, type ItemFunction } from "./internal/pool/job.ts";
import type { PoolOptions } from "./internal/pool/options.ts";
import { ResultStream } from "./internal/pool/result_stream.ts";
import type { Items } from "./internal/pool/source.ts";

/**
 * Options of `mapIterable`, which needs `limit` or `series`.
 *
 * @example
 * ```ts
 * import { mapIterable, type MapIterableOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const asTheyCome: MapIterableOptions = { limit: 8, ordered: false };
 * for await (const n of mapIterable([1], (n) => -n, asTheyCome)) {
 *   assertEquals(n, -1);
 * }
 * ```
 */
export type MapIterableOptions<This = unknown, Result = unknown> =
  & StreamOptions<This, Result>
  & ({ limit: number } | { series: true });

/** What `mapIterable` takes, before the rule that it needs a limit. */
export interface StreamOptions<This = unknown, Result = unknown>
  extends PoolOptions<This, Result> {
  /** Results come in input order, not as they finish. Default: true. */
  ordered?: boolean | undefined;
  /**
   * At most `limit + buffer` items are started and not yet consumed.
   * Default: `limit`.
   */
  buffer?: number | undefined;
}

const ACTION = "call mapIterable()";

/**
 * Like `map`, but streams the results, and runs only a bounded way ahead of
 * the consumer. Work starts when the first result is asked for. Leaving the
 * loop aborts the rest and closes the input.
 *
 * @example
 * ```ts
 * import { mapIterable } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * function* naturals() {
 *   for (let n = 1;; n++) yield n;
 * }
 *
 * const seen = [];
 * for await (const square of mapIterable(naturals(), (n) => n * n, { limit: 4 })) {
 *   if (square > 10) break;
 *   seen.push(square);
 * }
 * assertEquals(seen, [1, 4, 9]);
 * ```
 */
export function mapIterable<T, R, This = unknown>(
  items: Items<T>,
  fn: ItemFunction<T, R, This>,
  options: MapIterableOptions<This, Awaited<R>>,
): AsyncIterableIterator<Awaited<R>> {
  const plan = createItemJob(ACTION, items, fn, options, MAP_ITERABLE_OPTIONS);
  if (options?.limit === undefined && !options?.series) {
    throwInvalid(ACTION, "limit", "given", undefined);
  }
  const { limit } = plan.limits;
  const { ordered = true, buffer = limit } = options;
  checkBoolean(ACTION, "ordered", ordered);
  checkLimit(ACTION, "buffer", buffer, 0);
  return new ResultStream(plan, ordered, limit + buffer);
}
