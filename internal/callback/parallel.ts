import { addFactory } from "./factory.ts";
import { collectCallbackResults, createCallbackJob } from "./job.ts";
import { type CallbackOptions, parseLeadingOptions } from "./options.ts";
import type { Done, Next } from "./types.ts";
import { checkFunction, throwInvalid } from "../validation/check.ts";
import type { PoolConfig } from "../pool/options.ts";
import { isArrayLike } from "../pool/source.ts";

/** The functions that `parallel` calls. */
export type Functions<T, This = unknown> = ArrayLike<
  (this: This, next: Next<T>) => void
>;

const ACTION = "call parallel()";

/**
 * Calls the functions concurrently, and collects the results.
 *
 * @param fcns One or more functions, each called as `fcn(next)`.
 * @param done Receives `null` and the results in order, or the first error.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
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
/**
 * Calls the functions concurrently, with options.
 *
 * @param fcns One or more functions, each called as `fcn(next)`.
 * @param options The concurrency limit, rate limit, signal and hooks.
 * @param done Receives `null` and the results in order, or the first error.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
 */
export function parallel<T, This = unknown>(
  fcns: Functions<T, This>,
  options: CallbackOptions<This, T>,
  done: Done<T[]>,
): void;
export function parallel(fcns: Functions<unknown>, ...args: unknown[]): void {
  const [config, done] = parseLeadingOptions<[Done<unknown[]>]>(
    ACTION,
    args,
    1,
  );
  createRunner(config, fcns)(done);
}

/** Creates reusable forms of `parallel`. */
export declare namespace parallel {
  /**
   * Binds the functions and the options, for reuse.
   *
   * @param fcns One or more functions, each called as `fcn(next)`.
   * @param options The concurrency limit, rate limit, signal and hooks.
   * @returns A function of `(done)`.
   * @throws `TypeError` if an argument is invalid.
   */
  export function factory<T, This = unknown>(
    fcns: Functions<T, This>,
    options?: CallbackOptions<This, T>,
  ): (done: Done<T[]>) => void;
}

const createRunner = /* @__PURE__ */ addFactory(
  parallel,
  createParallelRunner,
  (fcns: Functions<unknown, never>, ...args: unknown[]) =>
    createParallelRunner(parseLeadingOptions<[]>(ACTION, args, 0)[0], fcns),
);

function createParallelRunner(
  config: PoolConfig,
  fcns: Functions<unknown, never>,
) {
  if (!isArrayLike(fcns) || fcns.length === 0) {
    throwInvalid(ACTION, "fcns", "a list of one or more functions", fcns);
  }
  const list = Array.from(fcns as Functions<unknown>, (fcn, index) => {
    checkFunction(ACTION, `fcns[${index}]`, fcn);
    return fcn;
  });
  return <T>(done: Done<T[]>): void => {
    const job = createCallbackJob(list.length, config, (index, next) => {
      list[index]?.call(config.thisArg, next);
    });
    collectCallbackResults(ACTION, job, done);
  };
}
