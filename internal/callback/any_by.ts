import { addFactory } from "./factory.ts";
import { createCallbackJob, runCallbackJob } from "./job.ts";
import { type CallbackOptions, parseLeadingOptions } from "./options.ts";
import type { Done, Next } from "./types.ts";
import { checkFunction, throwInvalid } from "../validation/check.ts";
import {
  POOL_OPTIONS_WITHOUT_DISCARD,
  type PoolConfig,
} from "../pool/options.ts";
import { snapshotItems } from "../pool/snapshot.ts";
import { isArrayLike } from "../pool/source.ts";

/**
 * The predicate of `anyByAsync`. Its last declared parameter is the callback,
 * so each middle parameter is typed as both a value and the callback.
 */
export type Predicate<T, This = unknown> = (
  this: This,
  value: T,
  indexOrNext: number & Next,
  collectionOrNext: T[] & Next,
  next: Next,
) => void;

type VariadicPredicate = (...args: unknown[]) => void;

const ACTION = "call anyByAsync()";

/**
 * Tests the values concurrently until one passes. Depending on how many
 * parameters the predicate declares, it is called as `(value, next)`,
 * `(value, index, next)` or `(value, index, collection, next)`. Holes are
 * visited.
 *
 * @param collection An array or array-like.
 * @param predicate Tests a value, and calls `next(error, passes)`.
 * @param done Receives `null` and whether a value passed, or `(error, false)`.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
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
/**
 * Tests the values concurrently until one passes, with options.
 *
 * @param collection An array or array-like.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @param predicate Tests a value, and calls `next(error, passes)`.
 * @param done Receives `null` and whether a value passed, or `(error, false)`.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
 */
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
  const [config, predicate, done] = parseLeadingOptions<
    [VariadicPredicate, Done<boolean>]
  >(
    ACTION,
    args,
    2,
    POOL_OPTIONS_WITHOUT_DISCARD,
  );
  createRunner(config, predicate)(collection, done);
}

/** Creates reusable forms of `anyByAsync`. */
export declare namespace anyByAsync {
  /**
   * Binds the predicate, for reuse.
   *
   * @param predicate Tests a value, and calls `next(error, passes)`.
   * @returns A function of `(collection, done)`.
   * @throws `TypeError` if an argument is invalid.
   */
  export function factory<T>(
    predicate: Predicate<T>,
  ): (collection: ArrayLike<T>, done: Done<boolean>) => void;
  /**
   * Binds the options and the predicate, for reuse.
   *
   * @param options The concurrency limit, rate limit, signal and hooks.
   * @param predicate Tests a value, and calls `next(error, passes)`.
   * @returns A function of `(collection, done)`.
   * @throws `TypeError` if an argument is invalid.
   */
  export function factory<T, This = unknown>(
    options: Omit<CallbackOptions<This>, "onDiscard">,
    predicate: Predicate<T, This>,
  ): (collection: ArrayLike<T>, done: Done<boolean>) => void;
}

const createRunner = /* @__PURE__ */ addFactory(
  anyByAsync,
  createAnyByRunner,
  (...args: unknown[]) =>
    createAnyByRunner(
      ...parseLeadingOptions<[VariadicPredicate]>(
        ACTION,
        args,
        1,
        POOL_OPTIONS_WITHOUT_DISCARD,
      ),
    ),
);

function createAnyByRunner(config: PoolConfig, predicate: VariadicPredicate) {
  checkFunction(ACTION, "predicate", predicate);
  const { thisArg } = config;
  const arity = predicate.length;
  return (collection: ArrayLike<unknown>, done: Done<boolean>): void => {
    if (!isArrayLike(collection)) {
      throwInvalid(ACTION, "collection", "an array-like object", collection);
    }
    checkFunction(ACTION, "done", done);
    const { length } = collection;
    const values = snapshotItems(collection, length);
    const job = createCallbackJob(length, config, (index, next) => {
      const value = values[index];
      if (arity === 2) predicate.call(thisArg, value, next);
      else if (arity === 3) predicate.call(thisArg, value, index, next);
      else predicate.call(thisArg, value, index, collection, next);
    });
    let hasMatch = false;
    runCallbackJob(
      job,
      {
        onValue([verdict]) {
          hasMatch = Boolean(verdict);
          return hasMatch;
        },
      },
      (error) => done(error, !error && hasMatch),
    );
  };
}
