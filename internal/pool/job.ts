import { checkFunction, throwInvalidTask } from "../validation/check.ts";
import {
  type CallerResolve,
  MAX_LINKED_STACKS,
  observeResult,
} from "../core/invoke.ts";
import type { PoolJob, PoolSlot } from "./pool.ts";
import {
  type AnyPoolOptions,
  parsePoolConfig,
  POOL_OPTIONS,
  type PoolConfig,
} from "./options.ts";
import { createSource, type Items, type ItemSource } from "./source.ts";
import { CancellableContext, type TaskContext } from "../core/context.ts";
import { toStringTagOf } from "../runtime/type_tag.ts";
import type { OptionTable } from "../validation/option_table.ts";

/** A sync or async function that is called once for each item. */
export type ItemFunction<T, R, This = unknown> = (
  this: This,
  item: T,
  index: number,
  context: TaskContext,
) => R;

/** A sync or async function that is called once. */
export type Task<R = unknown, This = unknown> = (
  this: This,
  context: TaskContext,
) => R;

/** The awaited result of each task, by position or key. */
export type Results<Tasks> = {
  -readonly [K in keyof Tasks]: Tasks[K] extends Task<infer R, never>
    ? Awaited<R>
    : never;
};

/** A job whose tasks return a value or a promise, and do not call back. */
export class PromiseJob<T, R> implements PoolJob<T, Awaited<R>> {
  readonly source: ItemSource<T>;
  readonly config: PoolConfig;
  callerResolve: CallerResolve | undefined;
  readonly #itemFunction: (item: T, index: number, context: TaskContext) => R;

  constructor(
    source: ItemSource<T>,
    config: PoolConfig,
    fn: ItemFunction<T, R, never>,
  ) {
    this.source = source;
    this.config = config;
    // V8 inlines a plain call, but not one of a bound function or through `call`.
    this.#itemFunction = config.thisArg === undefined
      ? fn as ItemFunction<T, R>
      : fn.bind(config.thisArg as never);
  }

  startTask(item: T, index: number, slot: PoolSlot<Awaited<R>>): void {
    const fn = this.#itemFunction;
    const context = new CancellableContext();
    slot.context = context;
    let result: R;
    try {
      result = fn(item, index, context);
    } catch (error) {
      return slot.fail(error);
    }
    const caller = index < MAX_LINKED_STACKS ? this.callerResolve : undefined;
    observeResult(result as Awaited<R>, slot.succeed, slot.fail, caller);
  }
}

/** Checks the arguments of a function such as `map`, and returns its job. */
export function createItemJob<T, R>(
  action: string,
  items: Items<T>,
  fn: ItemFunction<T, R, never>,
  options: AnyPoolOptions | undefined,
  table: OptionTable = POOL_OPTIONS,
  fnName = "fn",
): PoolJob<T, Awaited<R>> {
  const source = createSource(action, "items", items);
  checkFunction(action, fnName, fn);
  return new PromiseJob(source, parsePoolConfig(action, options, table), fn);
}

/**
 * Checks the arguments of a function such as `parallel`, and returns its job.
 * Error messages name a task by its entry in `keys`, or else by its index.
 */
export function createTaskJob(
  action: string,
  tasks: Items<Task<unknown, never>>,
  options: AnyPoolOptions | undefined,
  keys?: PropertyKey[],
): PoolJob<Task<unknown, never>, unknown> {
  // A Set is copied, so that all of its tasks are checked before any starts.
  const list = toStringTagOf(tasks) === "Set" ? [...tasks as Set<Task>] : tasks;
  const source = createSource(action, "tasks", list, (task, index) => {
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
