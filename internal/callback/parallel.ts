import {
  type CallbackOptions,
  collectCalls,
  type Done,
  type Next,
  planCalls,
  takeOptions,
} from "./plan.ts";
import { checkFunction, throwInvalid } from "../validation/check.ts";
import type { PoolConfig } from "../pool/options.ts";
import { isArrayLike } from "../pool/source.ts";

/** The functions that `parallel` calls. */
export type Functions<T, This = unknown> = ArrayLike<
  (this: This, next: Next<T>) => void
>;

const ACTION = "call parallel()";

/**
 * Calls the functions side by side. `done` gets `null` and the results in
 * order, or the first error.
 *
 * @example
 * ```ts
 * import { parallel } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * parallel(
 *   [(next) => next(null, "a"), (next) => next(null, "b")],
 *   (_error, results) => assertEquals(results, ["a", "b"]),
 * );
 * ```
 */
export function parallel<T>(fcns: Functions<T>, done: Done<T[]>): void;
/** With options. */
export function parallel<T, This = unknown>(
  fcns: Functions<T, This>,
  options: CallbackOptions<This, T>,
  done: Done<T[]>,
): void;
export function parallel(fcns: Functions<unknown>, ...args: unknown[]): void {
  const [limits, done] = takeOptions<[Done<unknown[]>]>(ACTION, args, 1);
  prepare(limits, fcns)(done);
}

/** Calls functions side by side, and gathers their results. */
export declare namespace parallel {
  /** Fixes the functions and the options, for reuse. */
  export function factory<T, This = unknown>(
    fcns: Functions<T, This>,
    options?: CallbackOptions<This, T>,
  ): (done: Done<T[]>) => void;
}

Object.assign(parallel, {
  factory: (fcns: Functions<unknown, never>, ...args: unknown[]) =>
    prepare(takeOptions<[]>(ACTION, args, 0)[0], fcns),
});

function prepare(limits: PoolConfig, fcns: Functions<unknown, never>) {
  if (!isArrayLike(fcns) || fcns.length === 0) {
    throwInvalid(ACTION, "fcns", "a list of one or more functions", fcns);
  }
  const list = Array.from(fcns as Functions<unknown>);
  list.forEach((fcn, index) => checkFunction(ACTION, `fcns[${index}]`, fcn));
  return <T>(done: Done<T[]>): void => {
    const calls = planCalls(list.length, limits, (index, next) => {
      list[index]!.call(limits.thisArg, next);
    });
    collectCalls(ACTION, calls, done);
  };
}
