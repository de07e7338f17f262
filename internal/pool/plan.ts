import { checkFunction, refuse } from "../core/check.ts";
import { type Lane, LaneContext } from "./lane.ts";
import { isThenable, toPromise } from "../core/outcome.ts";
import { type Collector, type Plan, Pool } from "./pool.ts";
import { type Limits, type PoolOptions, readLimits } from "./options.ts";
import { type Items, readSource, type Source } from "./source.ts";
import type { TaskContext } from "../core/work.ts";

/**
 * A function that a pool calls for each item.
 * @internal
 */
export type ItemFunction<T, R, This = unknown> = (
  this: This,
  item: T,
  index: number,
  context: TaskContext,
) => R;

/**
 * A function that a pool calls once.
 * @internal
 */
export type Task<R = unknown, This = unknown> = (
  this: This,
  context: TaskContext,
) => R;

/**
 * What each task gives, by position or key.
 * @internal
 */
export type Results<Tasks> = {
  -readonly [K in keyof Tasks]: Tasks[K] extends Task<infer R, never>
    ? Awaited<R>
    : never;
};

/** Plans work that returns a value or a promise. */
export class PromisePlan<T, R> implements Plan<T, Awaited<R>> {
  readonly source: Source<T>;
  readonly limits: Limits;
  private readonly fn: ItemFunction<T, R>;

  constructor(
    source: Source<T>,
    limits: Limits,
    fn: ItemFunction<T, R, never>,
  ) {
    const { thisArg } = limits;
    this.source = source;
    this.limits = limits;
    // V8 inlines a plain call, but not one made through `call`.
    this.fn =
      (thisArg === undefined ? fn : fn.bind(thisArg as never)) as ItemFunction<
        T,
        R
      >;
  }

  start(item: T, index: number, lane: Lane<Awaited<R>>): void {
    const { fn } = this;
    let result: R;
    try {
      result = fn(item, index, new LaneContext(lane, index));
      if (isThenable(result)) {
        toPromise<R>(result).then(lane.succeed, lane.fail);
        return;
      }
    } catch (error) {
      return lane.fail(error);
    }
    lane.succeed(result as Awaited<R>);
  }
}

/** Checks the arguments of a function that takes items, and plans its work. */
export function planItems<T, R>(
  action: string,
  items: Items<T>,
  fn: ItemFunction<T, R, never>,
  options: PoolOptions | undefined,
  fnName = "fn",
): Plan<T, Awaited<R>> {
  const source = readSource(action, "items", items);
  checkFunction(action, fnName, fn);
  return new PromisePlan(source, readLimits(action, options), fn);
}

/** The same for a function that takes tasks. `keys` name them in errors. */
export function planTasks(
  action: string,
  tasks: Items<Task<unknown, never>>,
  options: PoolOptions | undefined,
  keys?: PropertyKey[],
): Plan<Task<unknown, never>, unknown> {
  const list = tasks instanceof Set ? [...tasks] : tasks;
  const source = readSource(action, "tasks", list, (task, index) => {
    if (typeof task === "function") return;
    const rule = isThenable(task)
      ? "a function such as () => work(), since a promise has already started"
      : "a function";
    refuse(action, `tasks[${String(keys?.[index] ?? index)}]`, rule, task);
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
    pool.start();
  });
}

/** Runs a plan, and gives its values in input order. */
export async function collect<T, R>(plan: Plan<T, R>): Promise<R[]> {
  const results = new Array<R>(plan.source.size ?? 0);
  const count = await run(plan, {
    onValue(value, index) {
      results[index] = value;
    },
  });
  // An iterable can give fewer items than its size promised.
  results.length = count;
  return results;
}
