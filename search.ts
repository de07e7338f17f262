import { describe } from "./internal/validation/describe.ts";
import { createAggregateError } from "./internal/runtime/host.ts";
import {
  createItemJob,
  createTaskJob,
  type ItemFunction,
  type Task,
} from "./internal/pool/job.ts";
import { runJob, runUntilSuccess } from "./internal/pool/run.ts";
import {
  type AnyPoolOptions,
  POOL_OPTIONS_WITHOUT_DISCARD,
  type PoolOptions,
} from "./internal/pool/options.ts";
import type { Items } from "./internal/pool/source.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";

/**
 * Tests the items concurrently, like an async `Array.prototype.some`. It
 * resolves as soon as one passes, and aborts the other tests.
 *
 * @param items An array, array-like, iterable or async iterable.
 * @param predicate Called as `predicate(item, index, { signal })`. It may be
 * async.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns Whether some item passes, which is false if there are none.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task, the input or `onProgress`, or the reason
 * of an abort.
 *
 * @example
 * ```ts
 * import { anyBy } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await anyBy([1, 2, 3], (n) => Promise.resolve(n > 2)), true);
 * ```
 */
export function anyBy<T, This = unknown>(
  items: Items<T>,
  predicate: ItemFunction<T, unknown, This>,
  options?: Omit<PoolOptions<This>, "onDiscard">,
): Promise<boolean> {
  return hasMatchingVerdict("call anyBy()", items, predicate, options, Boolean);
}

/**
 * Tests the items concurrently, like an async `Array.prototype.every`. It
 * resolves as soon as one does not pass, and aborts the other tests.
 *
 * @param items An array, array-like, iterable or async iterable.
 * @param predicate Called as `predicate(item, index, { signal })`. It may be
 * async.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns Whether every item passes, which is true if there are none.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task, the input or `onProgress`, or the reason
 * of an abort.
 *
 * @example
 * ```ts
 * import { everyBy } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await everyBy([1, 2, 3], (n) => Promise.resolve(n > 2)), false);
 * ```
 */
export async function everyBy<T, This = unknown>(
  items: Items<T>,
  predicate: ItemFunction<T, unknown, This>,
  options?: Omit<PoolOptions<This>, "onDiscard">,
): Promise<boolean> {
  const hasFailingItem = await hasMatchingVerdict(
    "call everyBy()",
    items,
    predicate,
    options,
    (verdict) => !verdict,
  );
  return !hasFailingItem;
}

/** Resolves with true as soon as some verdict is a match, or else with false. */
async function hasMatchingVerdict<T>(
  action: string,
  items: Items<T>,
  predicate: ItemFunction<T, unknown, never>,
  options: PoolOptions | undefined,
  isMatch: (verdict: unknown) => boolean,
): Promise<boolean> {
  const job = createItemJob(
    action,
    items,
    predicate,
    options,
    POOL_OPTIONS_WITHOUT_DISCARD,
    "predicate",
  );
  let hasMatch = false;
  await runJob(job, {
    onValue(verdict) {
      hasMatch = isMatch(verdict);
      return hasMatch;
    },
  });
  return hasMatch;
}

/**
 * Runs functions concurrently until one succeeds, like `Promise.any`, and
 * aborts the others.
 *
 * @param tasks The functions, each called as `task({ signal })`.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The result of the first task to succeed.
 * @throws `AggregateError` if every task fails, or there is none. Its errors
 * are in input order.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The error of `onProgress`, or the reason of an abort.
 *
 * @example
 * ```ts
 * import { first } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 * import { delay } from "@std/async";
 *
 * const mirror = await first([
 *   ({ signal }) => delay(60_000, { signal }).then(() => "slow"),
 *   () => Promise.reject(new Error("down")),
 *   () => Promise.resolve("fast"),
 * ]);
 * assertEquals(mirror, "fast");
 * ```
 */
export function first<
  Tasks extends readonly Task<unknown, This>[] | [],
  This = unknown,
>(
  tasks: Tasks,
  options?: PoolOptions<This, Awaited<ReturnType<Tasks[number]>>>,
): Promise<Awaited<ReturnType<Tasks[number]>>>;
/**
 * Runs functions concurrently, as an iterable or async iterable yields them,
 * until one succeeds.
 *
 * @param tasks The functions, each called as `task({ signal })`.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The result of the first task to succeed.
 * @throws `AggregateError` if every task fails, or there is none. Its errors
 * are in input order.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The error of the input or `onProgress`, or the reason of an abort.
 */
export function first<R, This = unknown>(
  tasks: Items<Task<ValueOrPromise<R>, This>>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>>;
export async function first(
  tasks: Items<Task>,
  options?: AnyPoolOptions,
): Promise<unknown> {
  const errors: unknown[] = [];
  const success = await runUntilSuccess(
    createTaskJob("call first()", tasks, options),
    errors,
  );
  if (success) return success.value;
  let message = `None of ${errors.length} tasks succeeded`;
  if (errors.length > 0) message += `; first failure: ${describe(errors[0])}`;
  throw createAggregateError(errors, message);
}
