import { checkFunction, throwInvalidTask } from "../validation/check.ts";
import { toStringTagOf } from "../validation/describe.ts";
import { type OptionTable, POOL_OPTIONS } from "../validation/option_tables.ts";
import {
  type CallerResolve,
  MAX_LINKED_STACKS,
  observeResult,
} from "../core/invoke.ts";
import { callHook } from "../core/outcome.ts";
import { type Collector, Pool, type PoolJob, type PoolSlot } from "./pool.ts";
import {
  type AnyPoolOptions,
  parsePoolConfig,
  type PoolConfig,
} from "./options.ts";
import { type Items, readSource, type Source } from "./source.ts";
import { CancellableContext, type TaskContext } from "../core/context.ts";

/** A function that a pool calls for each item. */
export type ItemFunction<T, R, This = unknown> = (
  this: This,
  item: T,
  index: number,
  context: TaskContext,
) => R;

/** A function that a pool calls once. */
export type Task<R = unknown, This = unknown> = (
  this: This,
  context: TaskContext,
) => R;

/** What each task gives, by position or key. */
export type Results<Tasks> = {
  -readonly [K in keyof Tasks]: Tasks[K] extends Task<infer R, never>
    ? Awaited<R>
    : never;
};

/** Plans work that returns a value or a promise. */
export class PromiseJob<T, R> implements PoolJob<T, Awaited<R>> {
  readonly source: Source<T>;
  readonly limits: PoolConfig;
  resolve: CallerResolve | undefined;
  readonly #fn: (item: T, index: number, context: TaskContext) => R;

  constructor(
    source: Source<T>,
    limits: PoolConfig,
    fn: ItemFunction<T, R, never>,
  ) {
    this.source = source;
    this.limits = limits;
    // V8 inlines a plain call, but not one of a bound function or through `call`.
    this.#fn = limits.thisArg === undefined
      ? fn as ItemFunction<T, R>
      : fn.bind(limits.thisArg as never);
  }

  start(item: T, index: number, lane: PoolSlot<Awaited<R>>): void {
    const fn = this.#fn;
    let result: R;
    try {
      result = fn(item, index, lane.work = new CancellableContext());
    } catch (error) {
      return lane.fail(error);
    }
    const caller = index < MAX_LINKED_STACKS ? this.resolve : undefined;
    observeResult(result as Awaited<R>, lane.succeed, lane.fail, caller);
  }
}

/** Checks the arguments of a function that takes items, and plans its work. */
export function createItemJob<T, R>(
  action: string,
  items: Items<T>,
  fn: ItemFunction<T, R, never>,
  options: AnyPoolOptions | undefined,
  table: OptionTable = POOL_OPTIONS,
  fnName = "fn",
): PoolJob<T, Awaited<R>> {
  const source = readSource(action, "items", items);
  checkFunction(action, fnName, fn);
  return new PromiseJob(source, parsePoolConfig(action, options, table), fn);
}

/** The same for a function that takes tasks. `keys` name them in errors. */
export function createTaskJob(
  action: string,
  tasks: Items<Task<unknown, never>>,
  options: AnyPoolOptions | undefined,
  keys?: PropertyKey[],
): PoolJob<Task<unknown, never>, unknown> {
  const list = toStringTagOf(tasks) === "Set" ? [...tasks as Set<Task>] : tasks;
  const source = readSource(action, "tasks", list, (task, index) => {
    if (typeof task === "function") return checkFunction(action, "tasks", task);
    throwInvalidTask(action, `tasks[${String(keys?.[index] ?? index)}]`, task);
  });
  return new PromiseJob(
    source,
    parsePoolConfig(action, options),
    function (task, _, context) {
      return task.call(this, context);
    },
  );
}

/** Runs a plan to its end, and gives how many tasks it started. */
export function runJob<T, R>(
  plan: PoolJob<T, R>,
  collector: Collector<R>,
): Promise<number> {
  return new Promise((resolve, reject) => {
    const pool = new Pool(plan, collector, (failure) => {
      if (failure) reject(failure.cause);
      else resolve(pool.started);
    });
    plan.resolve = resolve;
    pool.start();
  });
}

/** Runs a plan, and gives its values in input order. */
export async function collectResults<T, R>(plan: PoolJob<T, R>): Promise<R[]> {
  const results = new Array<R>(plan.source.size ?? 0);
  try {
    // An iterable can give fewer items than its size promised.
    results.length = await runJob(plan, {
      onValue(value, index) {
        results[index] = value;
      },
    });
  } catch (error) {
    discardAll(plan.limits, results);
    throw error;
  }
  return results;
}

/** Discards the values of a call that has failed. A hole is no value. */
export function discardAll({ onDiscard }: PoolConfig, values: unknown[]): void {
  if (onDiscard) values.forEach((value, i) => callHook(onDiscard, value, i));
}

/** Runs a plan up to its first value, and puts the errors before it in `errors`. */
export async function firstValue<T, R>(
  plan: PoolJob<T, R>,
  errors: unknown[],
): Promise<{ value: R } | undefined> {
  let winner: { value: R; index: number } | undefined;
  try {
    await runJob(plan, {
      onValue(value, index) {
        winner = { value, index };
        return true;
      },
      onError(error, index) {
        errors[index] = error;
      },
    });
  } catch (error) {
    if (winner) callHook(plan.limits.onDiscard, winner.value, winner.index);
    throw error;
  }
  return winner;
}
