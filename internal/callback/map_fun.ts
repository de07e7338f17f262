import {
  type CallbackOptions,
  collectCalls,
  type Done,
  type Next,
  planCalls,
  takeOptions,
} from "./plan.ts";
import { checkFunction, isCount, throwInvalid } from "../validation/check.ts";
import type { PoolConfig } from "../pool/options.ts";

/** The function that `mapFunAsync` calls. */
export type Indexed<T, This = unknown> = (
  this: This,
  index: number,
  next: Next<T>,
) => void;

const ACTION = "call mapFunAsync()";

/**
 * Calls `fcn` `n` times, with an index from 0. `done` gets `null` and the
 * results in order, or the first error.
 *
 * @example
 * ```ts
 * import { mapFunAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * mapFunAsync((i, next) => next(null, i * 2), 3, { limit: 2 }, (_error, all) => {
 *   assertEquals(all, [0, 2, 4]);
 * });
 * ```
 */
export function mapFunAsync<T>(
  fcn: Indexed<T>,
  n: number,
  done: Done<T[]>,
): void;
/** With options. */
export function mapFunAsync<T, This = unknown>(
  fcn: Indexed<T, This>,
  n: number,
  options: CallbackOptions<This, T>,
  done: Done<T[]>,
): void;
export function mapFunAsync(
  fcn: Indexed<unknown>,
  n: number,
  ...args: unknown[]
): void {
  const [limits, done] = takeOptions<[Done<unknown[]>]>(ACTION, args, 1);
  prepare(limits, fcn)(n, done);
}

/** Calls a function so many times, and gathers its results. */
export declare namespace mapFunAsync {
  /** Fixes the function, for reuse. */
  export function factory<T>(
    fcn: Indexed<T>,
  ): (n: number, done: Done<T[]>) => void;
  /** Fixes the options and the function, for reuse. */
  export function factory<T, This = unknown>(
    options: CallbackOptions<This, T>,
    fcn: Indexed<T, This>,
  ): (n: number, done: Done<T[]>) => void;
}

Object.assign(mapFunAsync, {
  factory: (...args: unknown[]) =>
    prepare(...takeOptions<[Indexed<unknown>]>(ACTION, args, 1)),
});

function prepare(limits: PoolConfig, fcn: Indexed<unknown>) {
  checkFunction(ACTION, "fcn", fcn);
  return <T>(n: number, done: Done<T[]>): void => {
    if (!isCount(n)) throwInvalid(ACTION, "n", "a non-negative integer", n);
    const calls = planCalls(n, limits, (index, next) => {
      fcn.call(limits.thisArg, index, next);
    });
    collectCalls(ACTION, calls, done);
  };
}
