import { describe } from "./internal/validation/describe.ts";
import { aggregateError } from "./internal/runtime/host.ts";
import { POOL_OPTIONS_WITHOUT_DISCARD } from "./internal/validation/option_tables.ts";
import {
  createItemJob,
  createTaskJob,
  firstValue,
  type ItemFunction,
  runJob,
  type Task,
} from "./internal/pool/job.ts";
import type { AnyPoolOptions, PoolOptions } from "./internal/pool/options.ts";
import type { Items } from "./internal/pool/source.ts";

/**
 * Whether the predicate holds for some item. Answers as soon as one passes,
 * and aborts the rest. False for no items.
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
  return decideBy(true, "call anyBy()", items, predicate, options);
}

/**
 * Whether the predicate holds for every item. Answers as soon as one does not
 * pass, and aborts the rest. True for no items.
 *
 * @example
 * ```ts
 * import { everyBy } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await everyBy([1, 2, 3], (n) => Promise.resolve(n > 2)), false);
 * ```
 */
export function everyBy<T, This = unknown>(
  items: Items<T>,
  predicate: ItemFunction<T, unknown, This>,
  options?: Omit<PoolOptions<This>, "onDiscard">,
): Promise<boolean> {
  return decideBy(false, "call everyBy()", items, predicate, options);
}

/** Answers `decisive` as soon as the predicate does, else the opposite. */
async function decideBy<T>(
  decisive: boolean,
  action: string,
  items: Items<T>,
  predicate: ItemFunction<T, unknown, never>,
  options: PoolOptions | undefined,
): Promise<boolean> {
  let answer = !decisive;
  await runJob(
    createItemJob(
      action,
      items,
      predicate,
      options,
      POOL_OPTIONS_WITHOUT_DISCARD,
      "predicate",
    ),
    {
      onValue(verdict) {
        answer = Boolean(verdict);
        return answer === decisive;
      },
    },
  );
  return answer;
}

/**
 * Resolves with the first task to succeed, and aborts the rest. If all fail,
 * or there are none, rejects with an `AggregateError` in input order.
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
/** Takes the tasks as an iterable or async iterable yields them. */
export function first<R, This = unknown>(
  tasks: Items<Task<R, This>>,
  options?: PoolOptions<This, Awaited<R>>,
): Promise<Awaited<R>>;
export async function first(
  tasks: Items<Task>,
  options?: AnyPoolOptions,
): Promise<unknown> {
  const errors: unknown[] = [];
  const success = await firstValue(
    createTaskJob("call first()", tasks, options),
    errors,
  );
  if (success) return success.value;
  let text = `None of ${errors.length} tasks succeeded`;
  if (errors.length > 0) text += `; first failure: ${describe(errors[0])}`;
  throw aggregateError(errors, text);
}
