/**
 * Run functions side by side, and stop the rest when one fails.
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
import {
  collectResults,
  createTaskJob,
  type Results,
  type Task,
} from "./internal/pool/job.ts";
import type { AnyPoolOptions, PoolOptions } from "./internal/pool/options.ts";
import { isItems, type Items } from "./internal/pool/source.ts";

export type { Rate } from "./internal/core/rate.ts";
export type { LoopOptions, PoolOptions } from "./internal/pool/options.ts";
export type { TaskContext } from "./internal/core/context.ts";
export type { Items, Results, Task };

const ACTION = "call parallel()";

/**
 * Runs an array or tuple of functions, and resolves with their results in the
 * same places. The first failure aborts the rest and rejects the call.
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
/** Runs a record of functions, and resolves with their results by key. */
export function parallel<
  Tasks extends Record<string, Task<unknown, This>>,
  This = unknown,
>(
  tasks: Tasks,
  options?: PoolOptions<This, Results<Tasks>[keyof Tasks]>,
): Promise<Results<Tasks>>;
/** Runs functions as an iterable or async iterable yields them. */
export function parallel<R, This = unknown>(
  tasks: Items<Task<R, This>>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>[]>;
/** Runs a record of functions whose type is an interface. */
export function parallel<
  Tasks extends { [K in keyof Tasks]: Task<unknown, This> },
  This = unknown,
>(
  tasks: Tasks & object,
  options?: PoolOptions<This, Results<Tasks>[keyof Tasks]>,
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
  // A promise, say, must not pass for a record with nothing to do.
  if (!isObject(tasks) || (keys.length === 0 && !isPlain(tasks))) {
    throwInvalid(ACTION, "tasks", "a list or record of functions", tasks);
  }
  const list = keys.map((key) => record[key]!);
  const results = await collectResults(
    createTaskJob(ACTION, list, options, keys),
  );
  return Object.fromEntries(keys.map((key, index) => [key, results[index]]));
}

export default parallel;

function isPlain(object: object): boolean {
  const prototype = Object.getPrototypeOf(object);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
