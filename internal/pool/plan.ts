import { checkFunction, refuseTask } from "../validation/check.ts";
import { kindOf } from "../validation/describe.ts";
import { type OptionTable, POOL } from "../validation/option_tables.ts";
import { followResult, MOST_TRAILS, type Resolve } from "../core/invoke.ts";
import { notify } from "../core/outcome.ts";
import { type Collector, type Lane, type Plan, Pool } from "./pool.ts";
import { type AnyPoolOptions, type Limits, readLimits } from "./options.ts";
import { type Items, readSource, type Source } from "./source.ts";
import { type TaskContext, Work } from "../core/context.ts";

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
export class PromisePlan<T, R> implements Plan<T, Awaited<R>> {
  readonly source: Source<T>;
  readonly limits: Limits;
  resolve: Resolve | undefined;
  readonly #fn: (item: T, index: number, context: TaskContext) => R;

  constructor(
    source: Source<T>,
    limits: Limits,
    fn: ItemFunction<T, R, never>,
  ) {
    this.source = source;
    this.limits = limits;
    // V8 inlines a plain call, but not one of a bound function or through `call`.
    this.#fn = limits.thisArg === undefined
      ? fn as ItemFunction<T, R>
      : fn.bind(limits.thisArg as never);
  }

  start(item: T, index: number, lane: Lane<Awaited<R>>): void {
    const fn = this.#fn;
    let result: R;
    try {
      result = fn(item, index, lane.work = new Work());
    } catch (error) {
      return lane.fail(error);
    }
    const caller = index < MOST_TRAILS ? this.resolve : undefined;
    followResult(result as Awaited<R>, lane.succeed, lane.fail, caller);
  }
}

/** Checks the arguments of a function that takes items, and plans its work. */
export function planItems<T, R>(
  action: string,
  items: Items<T>,
  fn: ItemFunction<T, R, never>,
  options: AnyPoolOptions | undefined,
  table: OptionTable = POOL,
  fnName = "fn",
): Plan<T, Awaited<R>> {
  const source = readSource(action, "items", items);
  checkFunction(action, fnName, fn);
  return new PromisePlan(source, readLimits(action, options, table), fn);
}

/** The same for a function that takes tasks. `keys` name them in errors. */
export function planTasks(
  action: string,
  tasks: Items<Task<unknown, never>>,
  options: AnyPoolOptions | undefined,
  keys?: PropertyKey[],
): Plan<Task<unknown, never>, unknown> {
  const list = kindOf(tasks) === "Set" ? [...tasks as Set<Task>] : tasks;
  const source = readSource(action, "tasks", list, (task, index) => {
    if (typeof task === "function") return checkFunction(action, "tasks", task);
    refuseTask(action, `tasks[${String(keys?.[index] ?? index)}]`, task);
  });
  return new PromisePlan(
    source,
    readLimits(action, options),
    function (task, _, context) {
      return task.call(this, context);
    },
  );
}

/** Runs a plan to its end, and gives how many tasks it started. */
export function run<T, R>(
  plan: Plan<T, R>,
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
export async function collect<T, R>(plan: Plan<T, R>): Promise<R[]> {
  const results = new Array<R>(plan.source.size ?? 0);
  try {
    // An iterable can give fewer items than its size promised.
    results.length = await run(plan, {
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
export function discardAll({ onDiscard }: Limits, values: unknown[]): void {
  if (onDiscard) values.forEach((value, i) => notify(onDiscard, value, i));
}

/** Runs a plan up to its first value, and puts the errors before it in `errors`. */
export async function firstValue<T, R>(
  plan: Plan<T, R>,
  errors: unknown[],
): Promise<{ value: R } | undefined> {
  let winner: { value: R; index: number } | undefined;
  try {
    await run(plan, {
      onValue(value, index) {
        winner = { value, index };
        return true;
      },
      onError(error, index) {
        errors[index] = error;
      },
    });
  } catch (error) {
    if (winner) notify(plan.limits.onDiscard, winner.value, winner.index);
    throw error;
  }
  return winner;
}
