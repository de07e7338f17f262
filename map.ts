import { checkCount, checkFunction } from "./internal/validation/check.ts";
import { callHook, noop } from "./internal/core/outcome.ts";
import {
  createItemJob,
  type ItemFunction,
  PromiseJob,
} from "./internal/pool/job.ts";
import { collectResults, runJob } from "./internal/pool/run.ts";
import {
  parsePoolConfig,
  POOL_OPTIONS_WITHOUT_DISCARD,
  type PoolOptions,
} from "./internal/pool/options.ts";
import { createIndexSource, type Items } from "./internal/pool/source.ts";
import type { TaskContext } from "./internal/core/context.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";

/**
 * Calls `fn` for each item concurrently, within an optional concurrency limit
 * and rate limit. The first failure aborts the other tasks and rejects the call.
 *
 * @param items An array, array-like, iterable or async iterable.
 * @param fn Called as `fn(item, index, { signal })`. It may be async.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The results, in input order.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task, the input or `onProgress`, or the reason
 * of an abort.
 *
 * @example
 * ```ts
 * import { map } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 * import { delay } from "@std/async";
 *
 * const doubled = await map([3, 2, 1], async (n, _index, { signal }) => {
 *   await delay(n, { signal });
 *   return n * 2;
 * }, { limit: 2 });
 * assertEquals(doubled, [6, 4, 2]);
 * ```
 */
export async function map<T, R, This = unknown>(
  items: Items<T>,
  fn: ItemFunction<T, ValueOrPromise<R>, This>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>[]> {
  return await collectResults(
    createItemJob("map", items, fn as ItemFunction<T, R, This>, options),
  );
}

/**
 * Like `map`, but a task that fails does not stop the others, as in
 * `Promise.allSettled`.
 *
 * @param items An array, array-like, iterable or async iterable.
 * @param fn Called as `fn(item, index, { signal })`. It may be async.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The value or the error of each task, in input order.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The error of the input or `onProgress`, or the reason of an abort.
 *
 * @example
 * ```ts
 * import { mapSettled } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const results = await mapSettled(["1", "{"], (text) => JSON.parse(text));
 * assertEquals(results.map(({ status }) => status), ["fulfilled", "rejected"]);
 * ```
 */
export async function mapSettled<T, R, This = unknown>(
  items: Items<T>,
  fn: ItemFunction<T, ValueOrPromise<R>, This>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<PromiseSettledResult<Awaited<R>>[]> {
  const results: PromiseSettledResult<Awaited<R>>[] = [];
  const job = createItemJob(
    "call mapSettled()",
    items,
    fn as ItemFunction<T, R, This>,
    options,
  );
  await runJob(job, {
    onValue(value, index) {
      results[index] = { status: "fulfilled", value };
    },
    onError(reason, index) {
      results[index] = { status: "rejected", reason };
    },
  }).catch((error) => {
    results.forEach((result, index) => {
      if ("value" in result) {
        callHook(job.config.onDiscard, result.value, index);
      }
    });
    throw error;
  });
  return results;
}

/**
 * Like `map`, but keeps no results, so it suits a long or endless iterable.
 *
 * @param items An array, array-like, iterable or async iterable.
 * @param fn Called as `fn(item, index, { signal })`. It may be async.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns A promise that resolves once every task has succeeded.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task, the input or `onProgress`, or the reason
 * of an abort.
 *
 * @example
 * ```ts
 * import { forEach } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * let sum = 0;
 * await forEach(new Set([1, 2, 3]), (n) => sum += n, { limit: 2 });
 * assertEquals(sum, 6);
 * ```
 */
export async function forEach<T, This = unknown>(
  items: Items<T>,
  fn: ItemFunction<T, unknown, This>,
  options?: Omit<PoolOptions<This>, "onDiscard">,
): Promise<void> {
  const job = createItemJob(
    "call forEach()",
    items,
    fn,
    options,
    POOL_OPTIONS_WITHOUT_DISCARD,
  );
  await runJob(job, { onValue: noop });
}

/**
 * Calls `fn` `n` times concurrently, within an optional concurrency limit and
 * rate limit. The first failure aborts the other tasks and rejects the call.
 *
 * @param n The number of calls.
 * @param fn Called as `fn(index, { signal })`, from index 0. It may be async.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The results, in index order.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task or `onProgress`, or the reason of an abort.
 *
 * @example
 * ```ts
 * import { times } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await times(3, (index) => index * 10), [0, 10, 20]);
 * ```
 */
export async function times<R, This = unknown>(
  n: number,
  fn: (
    this: This,
    index: number,
    context: TaskContext,
  ) => ValueOrPromise<R>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>[]> {
  const action = "call times()";
  checkCount(action, "n", n);
  checkFunction(action, "fn", fn);
  const config = parsePoolConfig(action, options);
  return await collectResults(
    new PromiseJob(createIndexSource(n), config, function (_, index, context) {
      return fn.call(this, index, context) as R;
    }),
  );
}
