/**
 * Call a function again when it fails, or until an assertion passes.
 *
 * @example
 * ```ts
 * import retry from "@bide/async/retry";
 * import { assertEquals } from "@std/assert";
 *
 * let count = 0;
 * await retry(() => ++count)
 *   .withRetryDelay(1)
 *   .until((value) => assertEquals(value, 3));
 * ```
 *
 * @module
 */

import {
  type AttemptFunction,
  AttemptLoop,
} from "./internal/attempts/attempt_loop.ts";
import { checkFunction } from "./internal/validation/check.ts";
import type { Limiter } from "./internal/limiter/members.ts";
import type {
  AttemptContext,
  RetryOptions,
} from "./internal/core/attempt_types.ts";
import type { Place } from "./internal/core/limiter_types.ts";
import {
  type RetryBuilder,
  RetryBuilderImpl,
} from "./internal/attempts/builder.ts";
import {
  parseRetryConfig,
  RETRY_ACTION,
  RETRY_STRATEGY,
} from "./internal/attempts/retry_config.ts";

export type {
  AttemptContext,
  FailedAttempt,
  RetryBudget,
  RetryOptions,
} from "./internal/core/attempt_types.ts";
export type {
  AnyLimiter,
  Place,
  RunOptions,
} from "./internal/core/limiter_types.ts";
export type { Disposal } from "./internal/runtime/disposal.ts";
export type { Rate } from "./internal/core/rate.ts";
export type { CostRate, LimiterOptions } from "./internal/limiter/options.ts";
export type { TaskContext } from "./internal/core/context.ts";
export type { Limiter, RetryBuilder };
export { backoff, type BackoffOptions } from "./backoff.ts";
export { retryable } from "./retryable.ts";
export { TimeoutError } from "./timeout_error.ts";

/**
 * Calls `fn` at once, and again after each failure. Out of attempts, rejects
 * with the last error itself; out of time, with `TimeoutError`.
 *
 * @example
 * ```ts
 * import { retry } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const result = await retry(({ attempt }) => {
 *   if (attempt < 3) throw new Error("busy");
 *   return "done";
 * }, { attempts: 3, wait: 5 });
 * assertEquals(result, "done");
 * ```
 */
export function retry<T>(
  fn: (context: AttemptContext & { readonly place: Place }) => T,
  options: Omit<RetryOptions<undefined>, "onDiscard"> & {
    limiter: Limiter;
    onDiscard?: ((value: Awaited<T>) => unknown) | undefined;
  },
): Promise<Awaited<T>>;
/**
 * Calls `fn` at once, and again after each failure. Out of attempts, rejects
 * with the last error itself; out of time, with `TimeoutError`. With no limiter
 * of ours, an attempt has no `place`.
 */
export function retry<T>(
  fn: (context: AttemptContext) => T,
  options:
    | Omit<RetryOptions<undefined>, "onDiscard"> & {
      onDiscard?: ((value: Awaited<T>) => unknown) | undefined;
    }
    | undefined,
): Promise<Awaited<T>>;
/**
 * Makes an assertion builder, which runs nothing until it is awaited or given
 * an assertion. `retry.defaultTimeout` and `retry.defaultRetryDelay` are read
 * now.
 */
export function retry<T = unknown>(
  fn?: (context: AttemptContext) => T,
): RetryBuilder<Awaited<T>>;
export function retry(
  fn?: (context: never) => unknown,
  options: RetryOptions<undefined, never> = {},
): PromiseLike<unknown> {
  const attempted = fn as AttemptFunction<unknown>;
  // By count, so that passing on options that are `undefined` still runs.
  if (arguments.length < 2) {
    const builder = new RetryBuilderImpl(
      retry.defaultTimeout,
      retry.defaultRetryDelay,
    );
    return fn === undefined ? builder : builder.fn(attempted);
  }
  try {
    checkFunction(RETRY_ACTION, "fn", fn);
    return AttemptLoop.run(
      attempted,
      parseRetryConfig(options),
      RETRY_STRATEGY,
    );
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Calls a function again when it fails, or until an assertion passes. */
export declare namespace retry {
  /** The timeout of new builders, in milliseconds. At first 1000. */
  export let defaultTimeout: number;
  /** The delay of new builders, in milliseconds. At first 200. */
  export let defaultRetryDelay: number;
}

Object.assign(retry, { defaultTimeout: 1000, defaultRetryDelay: 200 });

export default retry;
