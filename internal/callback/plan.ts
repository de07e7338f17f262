import { checkFunction, isObject, throwInvalid } from "../validation/check.ts";
import type { OptionTable } from "../validation/option_tables.ts";
import { toCallbackError } from "../core/outcome.ts";
import { type Collector, Pool, type PoolJob } from "../pool/pool.ts";
import {
  parsePoolConfig,
  type PoolConfig,
  type PoolOptions,
} from "../pool/options.ts";
import { discardAll } from "../pool/job.ts";
import { counter } from "../pool/source.ts";

/**
 * The error-first callback that your function reports to.
 *
 * @example
 * ```ts
 * import { type Next, parallel } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * const one = (next: Next<number>) => next(null, 1);
 * parallel([one], (_error, results) => assertEquals(results, [1]));
 * ```
 */
export type Next<T = unknown> = (
  error?: unknown,
  value?: T,
  ...more: unknown[]
) => void;

/** A `done` that gets one result. */
export type Done<T> = (error: Error | null, result: T) => void;

/**
 * A `done` that gets whatever values were reported. Taken from a method, so
 * that it may declare narrower types than `unknown`.
 */
export type DoneWithValues = {
  done(error?: Error | null, ...values: unknown[]): void;
}["done"];

/**
 * Options of the callback forms that run side by side.
 *
 * @example
 * ```ts
 * import { type CallbackOptions, mapFunAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * const inTurn: CallbackOptions = { series: true };
 * mapFunAsync((i, next) => next(null, i), 2, inTurn, (_error, results) => {
 *   assertEquals(results, [0, 1]);
 * });
 * ```
 */
export type CallbackOptions<This = unknown, Result = unknown> = PoolOptions<
  This,
  Result
>;

export const ONE_AT_A_TIME: PoolConfig = parsePoolConfig("loop", { limit: 1 });

/**
 * Splits arguments that may start with options, which is so when there are
 * more than `count`. Whatever is wrong with them is a `TypeError`.
 */
export function takeOptions<Rest extends unknown[]>(
  action: string,
  args: unknown[],
  count: Rest["length"],
  table?: OptionTable,
): [PoolConfig, ...Rest] {
  const [options, ...rest] = args.length > count ? args : [{}, ...args];
  if (!isObject(options)) throwInvalid(action, "options", "an object", options);
  try {
    return [parsePoolConfig(action, options, table), ...rest as Rest];
  } catch (error) {
    throw error instanceof RangeError ? new TypeError(error.message) : error;
  }
}

/** Plans `count` calls, each of which reports its values to a callback. */
export function planCalls(
  count: number,
  limits: PoolConfig,
  call: (index: number, next: Next) => void,
): PoolJob<undefined, unknown[]> {
  const { onDiscard } = limits;
  return {
    source: counter(count),
    limits: onDiscard
      ? {
        ...limits,
        onDiscard: (values, index) =>
          onDiscard((values as unknown[])[0], index),
      }
      : limits,
    start(_, index, lane) {
      let reported = false;
      call(index, (error, ...values) => {
        if (reported) return;
        reported = true;
        if (error) lane.fail(error);
        else lane.succeed(values);
      });
    },
  };
}

/** Runs a plan, then gives `end` its error, or `null`. */
export function runCalls(
  plan: PoolJob<undefined, unknown[]>,
  collector: Collector<unknown[]>,
  end: (error: Error | null) => void,
): void {
  new Pool(plan, collector, (failure) => {
    end(failure ? toCallbackError(failure.cause) : null);
  }).start();
}

/** Runs a plan, then gives `done` the first value of each call, in order. */
export function collectCalls<T>(
  action: string,
  plan: PoolJob<undefined, unknown[]>,
  done: Done<T[]>,
): void {
  checkFunction(action, "done", done);
  const reports: unknown[][] = [];
  runCalls(plan, {
    onValue(values, index) {
      reports[index] = values;
    },
  }, (error) => {
    if (!error) return done(null, reports.map(([value]) => value as T));
    discardAll(plan.limits, reports);
    (done as DoneWithValues)(error);
  });
}
