import { addFactory } from "./factory.ts";
import { collectCallbackResults, createCallbackJob } from "./job.ts";
import { type CallbackOptions, parseLeadingOptions } from "./options.ts";
import type { Done, Next } from "./types.ts";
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
 * Calls `fcn` `n` times concurrently, and collects the results.
 *
 * @param fcn Called as `fcn(index, next)`, from index 0.
 * @param n The number of calls.
 * @param done Receives `null` and the results in order, or the first error.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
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
/**
 * Calls `fcn` `n` times concurrently, with options.
 *
 * @param fcn Called as `fcn(index, next)`, from index 0.
 * @param n The number of calls.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @param done Receives `null` and the results in order, or the first error.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
 */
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
  const [config, done] = parseLeadingOptions<[Done<unknown[]>]>(
    ACTION,
    args,
    1,
  );
  createRunner(config, fcn)(n, done);
}

/** Creates reusable forms of `mapFunAsync`. */
export declare namespace mapFunAsync {
  /**
   * Binds the function, for reuse.
   *
   * @param fcn Called as `fcn(index, next)`, from index 0.
   * @returns A function of `(n, done)`.
   * @throws `TypeError` if an argument is invalid.
   */
  export function factory<T>(
    fcn: Indexed<T>,
  ): (n: number, done: Done<T[]>) => void;
  /**
   * Binds the options and the function, for reuse.
   *
   * @param options The concurrency limit, rate limit, signal and hooks.
   * @param fcn Called as `fcn(index, next)`, from index 0.
   * @returns A function of `(n, done)`.
   * @throws `TypeError` if an argument is invalid.
   */
  export function factory<T, This = unknown>(
    options: CallbackOptions<This, T>,
    fcn: Indexed<T, This>,
  ): (n: number, done: Done<T[]>) => void;
}

const createRunner = /* @__PURE__ */ addFactory(
  mapFunAsync,
  createMapFunRunner,
  (...args: unknown[]) =>
    createMapFunRunner(
      ...parseLeadingOptions<[Indexed<unknown>]>(ACTION, args, 1),
    ),
);

function createMapFunRunner(config: PoolConfig, fcn: Indexed<unknown>) {
  checkFunction(ACTION, "fcn", fcn);
  return <T>(n: number, done: Done<T[]>): void => {
    if (!isCount(n)) throwInvalid(ACTION, "n", "a non-negative integer", n);
    const job = createCallbackJob(n, config, (index, next) => {
      fcn.call(config.thisArg, index, next);
    });
    collectCallbackResults(ACTION, job, done);
  };
}
