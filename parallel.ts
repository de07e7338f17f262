/**
 * Run functions concurrently, and abort the others when one fails.
 *
 * @example
 * ```ts
 * import parallel from "@bide/async/parallel";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await parallel([() => 1, () => "two"]), [1, "two"]);
 * ```
 *
 * @module
 */

import { isObject, throwInvalid } from "./internal/validation/check.ts";
import { createTaskJob, type Results, type Task } from "./internal/pool/job.ts";
import { collectResults } from "./internal/pool/run.ts";
import type { AnyPoolOptions, PoolOptions } from "./internal/pool/options.ts";
import { isItems, type Items } from "./internal/pool/source.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";

export type { ValueOrPromise };
export type { Rate } from "./internal/core/rate.ts";
export type { LoopOptions, PoolOptions } from "./internal/pool/options.ts";
export type { TaskContext } from "./internal/core/context.ts";
export type { Items, Results, Task };

const ACTION = "call parallel()";

/**
 * Runs an array or tuple of functions concurrently, within an optional
 * concurrency limit and rate limit. The first failure aborts the other tasks
 * and rejects the call.
 *
 * | Main option | Meaning                                    | Default  |
 * | ----------- | ------------------------------------------ | -------- |
 * | `limit`     | How many tasks may run at once             | no limit |
 * | `rate`      | How many may start in a period             | no limit |
 * | `drain`     | Waits for the aborted tasks before failing | false    |
 * | `signal`    | Cancels the call                           |          |
 *
 * {@linkcode PoolOptions} has the rest, such as `onProgress`.
 *
 * @param tasks The functions, each called as `task({ signal })`.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The results, in the same positions.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task or `onProgress`, or the reason of an abort.
 *
 * @example
 * ```ts
 * import { parallel } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 * import { delay } from "@std/async";
 *
 * const { user, posts } = await parallel({
 *   user: () => Promise.resolve("Ada"),
 *   posts: ({ signal }) => delay(5, { signal }).then(() => [1, 2]),
 * });
 * assertEquals([user, posts.length], ["Ada", 2]);
 * ```
 */
export function parallel<
  Tasks extends readonly Task<unknown, This>[] | [],
  This = unknown,
>(
  tasks: Tasks,
  options?: PoolOptions<This, Results<Tasks>[number]>,
): Promise<Results<Tasks>>;
/**
 * Runs a record of functions concurrently.
 *
 * @param tasks The functions by key, each called as `task({ signal })`.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The results, under the same keys.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task or `onProgress`, or the reason of an abort.
 */
export function parallel<
  Tasks extends Record<string, Task<unknown, This>>,
  This = unknown,
>(
  tasks: Tasks,
  options?: PoolOptions<This, Results<Tasks>[keyof Tasks]>,
): Promise<Results<Tasks>>;
/**
 * Runs functions concurrently, as an iterable or async iterable yields them.
 *
 * @param tasks The functions, each called as `task({ signal })`.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The results, in input order.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task, the input or `onProgress`, or the reason
 * of an abort.
 */
export function parallel<R, This = unknown>(
  tasks: Items<Task<ValueOrPromise<R>, This>>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>[]>;
/**
 * Runs a record of functions, whose type is an interface, concurrently.
 *
 * @param tasks The functions by key, each called as `task({ signal })`.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @returns The results, under the same keys.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 * @throws The first error of a task or `onProgress`, or the reason of an abort.
 */
export function parallel<
  Tasks extends { [K in keyof Tasks]: Task<unknown, This> },
  This = unknown,
>(
  tasks: Tasks & object,
  // A mistake is reported against this overload, also where `tasks` is an array.
  options?: PoolOptions<
    This,
    Results<Tasks>[
      & keyof Tasks
      & (Tasks extends readonly unknown[] ? number : unknown)
    ]
  >,
): Promise<Results<Tasks>>;
export async function parallel(
  tasks: object,
  options?: AnyPoolOptions,
): Promise<unknown> {
  if (isItems(tasks)) {
    return await collectResults(
      createTaskJob(ACTION, tasks as Items<Task>, options),
    );
  }
  const record: Record<PropertyKey, Task> = { ...tasks };
  const keys = Reflect.ownKeys(record);
  // An object such as a promise has no keys, but is not an empty record.
  if (!isObject(tasks) || (keys.length === 0 && !isPlainObject(tasks))) {
    throwInvalid(ACTION, "tasks", "a list or record of functions", tasks);
  }
  const list = keys.map((key) => record[key] as Task);
  const results = await collectResults(
    createTaskJob(ACTION, list, options, keys),
  );
  return Object.fromEntries(keys.map((key, index) => [key, results[index]]));
}

export default parallel;

function isPlainObject(object: object): boolean {
  const prototype = Object.getPrototypeOf(object);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
