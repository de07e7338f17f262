import {
  checkBoolean,
  checkLimit,
  throwInvalid,
} from "./internal/validation/check.ts";
import { createItemJob, type ItemFunction } from "./internal/pool/job.ts";
import { POOL_OPTIONS, type PoolOptions } from "./internal/pool/options.ts";
import { ResultStream } from "./internal/pool/result_stream.ts";
import type { Items } from "./internal/pool/source.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";
import { extendTable } from "./internal/validation/option_table.ts";

/**
 * Options of `mapIterable`, which needs `limit` or `series`.
 *
 * @example
 * ```ts
 * import { mapIterable, type MapIterableOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const unordered: MapIterableOptions = { limit: 8, ordered: false };
 * for await (const n of mapIterable([1], (n) => -n, unordered)) {
 *   assertEquals(n, -1);
 * }
 * ```
 */
export type MapIterableOptions<This = unknown, Result = unknown> =
  & StreamOptions<This, Result>
  // `limit` comes last, so that the compiler names it when both are missing.
  & ({ series: true } | { limit: number });

/** Options of `mapIterable`, without the rule that a limit is required. */
export interface StreamOptions<This = unknown, Result = unknown>
  extends PoolOptions<This, Result> {
  /**
   * Yields results in input order, and not as they finish.
   *
   * @default {true}
   */
  ordered?: boolean | undefined;
  /**
   * Sets the backpressure: at most `limit + buffer` items are started and not
   * yet consumed.
   *
   * @default `limit`
   */
  buffer?: number | undefined;
}

const MAP_ITERABLE_OPTIONS = /* @__PURE__ */ extendTable<
  keyof StreamOptions,
  keyof PoolOptions
>(POOL_OPTIONS, { ordered: true, buffer: true });

const ACTION = "call mapIterable()";

/**
 * Like `map`, but streams the results with backpressure. Work starts when the
 * first result is requested. Leaving the loop aborts the running tasks and
 * closes the input.
 *
 * @param items An array, array-like, iterable or async iterable.
 * @param fn Called as `fn(item, index, { signal })`. It may be async.
 * @param options As for `map`, with `ordered` and `buffer`. A concurrency limit
 * is required.
 * @returns An async iterator of the results, which can be iterated once. It
 * rejects with the first error, or with the reason of an abort.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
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
  fn: ItemFunction<T, ValueOrPromise<R>, This>,
  options: MapIterableOptions<This, Awaited<R>>,
): AsyncIterableIterator<Awaited<R>> {
  const job = createItemJob(
    ACTION,
    items,
    fn as ItemFunction<T, R, This>,
    options,
    MAP_ITERABLE_OPTIONS,
  );
  if (options?.limit === undefined && !options?.series) {
    throwInvalid(ACTION, "limit", "given", undefined);
  }
  const { limit } = job.config;
  const { ordered = true, buffer = limit } = options;
  checkBoolean(ACTION, "ordered", ordered);
  checkLimit(ACTION, "buffer", buffer, 0);
  return new ResultStream(job, { ordered, maxUnconsumed: limit + buffer });
}
