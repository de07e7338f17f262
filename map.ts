import { checkCount, checkFunction } from "./internal/validation/check.ts";
import { POOL_OPTIONS_WITHOUT_DISCARD } from "./internal/validation/option_tables.ts";
import { callHook, noop } from "./internal/core/outcome.ts";
import {
  collectResults,
  createItemJob,
  type ItemFunction,
  PromiseJob,
  runJob,
} from "./internal/pool/job.ts";
import { parsePoolConfig, type PoolOptions } from "./internal/pool/options.ts";
import { counter, type Items } from "./internal/pool/source.ts";
import type { TaskContext } from "./internal/core/context.ts";

/**
 * Calls `fn` for each item, and resolves with the results in input order. The
 * first failure aborts the rest and rejects the call.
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
  fn: ItemFunction<T, R, This>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>[]> {
  return await collectResults(createItemJob("map", items, fn, options));
}

/**
 * Like `map`, but a failure stops nothing: each item gets a settled result.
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
  fn: ItemFunction<T, R, This>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<PromiseSettledResult<Awaited<R>>[]> {
  const results: PromiseSettledResult<Awaited<R>>[] = [];
  const plan = createItemJob("call mapSettled()", items, fn, options);
  await runJob(plan, {
    onValue(value, index) {
      results[index] = { status: "fulfilled", value };
    },
    onError(reason, index) {
      results[index] = { status: "rejected", reason };
    },
  }).catch((error) => {
    results.forEach((result, index) => {
      if ("value" in result) {
        callHook(plan.limits.onDiscard, result.value, index);
      }
    });
    throw error;
  });
  return results;
}

/**
 * Like `map`, but keeps no results, so its memory depends on `limit` alone.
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
  const each = createItemJob(
    "call forEach()",
    items,
    fn,
    options,
    POOL_OPTIONS_WITHOUT_DISCARD,
  );
  await runJob(each, { onValue: noop });
}

/**
 * Calls `fn` `n` times, with an index from 0, and resolves with the results.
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
  fn: (this: This, index: number, context: TaskContext) => R,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>[]> {
  const action = "call times()";
  checkCount(action, "n", n);
  checkFunction(action, "fn", fn);
  const limits = parsePoolConfig(action, options);
  return await collectResults(
    new PromiseJob(counter(n), limits, function (_, index, context) {
      return fn.call(this, index, context);
    }),
  );
}
