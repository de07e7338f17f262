import {
  type CallbackOptions,
  type Done,
  type Next,
  planCalls,
  runCalls,
  takeOptions,
} from "./plan.ts";
import { checkFunction, throwInvalid } from "../validation/check.ts";
import { POOL_OPTIONS_WITHOUT_DISCARD } from "../validation/option_tables.ts";
import type { PoolConfig } from "../pool/options.ts";
import { isArrayLike } from "../pool/source.ts";

/**
 * The predicate of `anyByAsync`. Its last declared parameter is the callback,
 * so the middle ones are typed as both things that they can be.
 */
export type Predicate<T, This = unknown> = (
  this: This,
  value: T,
  indexOrNext: number & Next,
  collectionOrNext: T[] & Next,
  next: Next,
) => void;

type Test = (...args: unknown[]) => void;

const ACTION = "call anyByAsync()";

/**
 * Whether the predicate reports true for some value. By how many parameters it
 * declares, it is called as `(value, next)`, `(value, index, next)` or
 * `(value, index, collection, next)`. On failure `done` gets `(error, false)`.
 *
 * @example
 * ```ts
 * import { anyByAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * anyByAsync([1, 2, 3], (value, next) => next(null, value > 2), (_error, any) => {
 *   assertEquals(any, true);
 * });
 * ```
 */
export function anyByAsync<T>(
  collection: ArrayLike<T>,
  predicate: Predicate<T>,
  done: Done<boolean>,
): void;
/** With options. */
export function anyByAsync<T, This = unknown>(
  collection: ArrayLike<T>,
  options: Omit<CallbackOptions<This>, "onDiscard">,
  predicate: Predicate<T, This>,
  done: Done<boolean>,
): void;
export function anyByAsync(
  collection: ArrayLike<unknown>,
  ...args: unknown[]
): void {
  const [limits, predicate, done] = takeOptions<[Test, Done<boolean>]>(
    ACTION,
    args,
    2,
    POOL_OPTIONS_WITHOUT_DISCARD,
  );
  prepare(limits, predicate)(collection, done);
}

/** Whether a predicate reports true for some value. */
export declare namespace anyByAsync {
  /** Fixes the predicate, for reuse. */
  export function factory<T>(
    predicate: Predicate<T>,
  ): (collection: ArrayLike<T>, done: Done<boolean>) => void;
  /** Fixes the options and the predicate, for reuse. */
  export function factory<T, This = unknown>(
    options: Omit<CallbackOptions<This>, "onDiscard">,
    predicate: Predicate<T, This>,
  ): (collection: ArrayLike<T>, done: Done<boolean>) => void;
}

Object.assign(anyByAsync, {
  factory: (...args: unknown[]) =>
    prepare(
      ...takeOptions<[Test]>(ACTION, args, 1, POOL_OPTIONS_WITHOUT_DISCARD),
    ),
});

function prepare(limits: PoolConfig, predicate: Test) {
  checkFunction(ACTION, "predicate", predicate);
  const { thisArg } = limits;
  const arity = predicate.length;
  return (collection: ArrayLike<unknown>, done: Done<boolean>): void => {
    if (!isArrayLike(collection)) {
      throwInvalid(ACTION, "collection", "an array-like object", collection);
    }
    checkFunction(ACTION, "done", done);
    const calls = planCalls(collection.length, limits, (index, next) => {
      const value = collection[index];
      if (arity === 2) predicate.call(thisArg, value, next);
      else if (arity === 3) predicate.call(thisArg, value, index, next);
      else predicate.call(thisArg, value, index, collection, next);
    });
    let found = false;
    runCalls(
      calls,
      { onValue: ([verdict]) => found = Boolean(verdict) },
      (error) => done(error, !error && found),
    );
  };
}
