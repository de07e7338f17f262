/**
 * Retry a function with exponential backoff, or until an assertion passes.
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

import type { AttemptFunction } from "./internal/attempts/attempt_loop.ts";
import { checkFunction } from "./internal/validation/check.ts";
import type { Limiter } from "./internal/limiter/api.ts";
import type {
  AttemptContext,
  RetryCallOptions,
  RetryOptions,
} from "./internal/core/attempt_types.ts";
import type { AnyLimiter, Place } from "./internal/core/limiter_types.ts";
import { RetryBuilderImpl } from "./internal/attempts/builder.ts";
import type { RetryBuilder } from "./internal/attempts/builder_types.ts";
import {
  parseRetryConfig,
  RETRY_ACTION,
} from "./internal/attempts/retry_config.ts";
import { RETRY_STRATEGY } from "./internal/attempts/retry_strategy.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";
import { runAttempts } from "./internal/attempts/run_attempts.ts";

export type { ValueOrPromise };
export type {
  AttemptContext,
  FailedAttempt,
  RetryBudget,
  RetryCallOptions,
  RetryOptions,
  Truthy,
  WaitFunction,
} from "./internal/core/attempt_types.ts";
export type {
  AnyLimiter,
  Place,
  RunOptions,
} from "./internal/core/limiter_types.ts";
export type {
  CircuitBreaker,
  CircuitState,
} from "./internal/core/breaker_types.ts";
export type { Disposal } from "./internal/runtime/disposal.ts";
export type { Rate } from "./internal/core/rate.ts";
export type { CostRate, LimiterOptions } from "./internal/limiter/options.ts";
export type { TaskContext } from "./internal/core/context.ts";
export type { Limiter, RetryBuilder };
export { backoff, type BackoffOptions } from "./backoff.ts";
export { retryable } from "./retryable.ts";
export { TimeoutError } from "./timeout_error.ts";

// The fourth overload covers the second and the third. They exist because, with
// four candidates, TypeScript 5 explains a mistake once instead of once for each.

/**
 * Calls `fn`, and retries it after each failure. With one of this library's
 * limiters, each attempt also receives `place`, its slot in the limiter.
 *
 * | Main option      | Meaning                           | Default                |
 * | ---------------- | --------------------------------- | ---------------------- |
 * | `attempts`       | The most attempts, with the first | 5                      |
 * | `wait`           | Milliseconds between attempts     | {@linkcode backoff}()  |
 * | `duration`       | The time limit of the whole call  | none                   |
 * | `attemptTimeout` | The time limit of each attempt    | none                   |
 * | `retryIf`        | Which errors are retried          | all                    |
 * | `signal`         | Cancels the call                  |                        |
 *
 * {@linkcode RetryOptions} has the rest, such as `limiter` and `breaker`.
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
 *
 * @param fn The function to call on each attempt.
 * @param options When to retry, how long to wait, and when to give up.
 * @returns The value of the first attempt that succeeds.
 * @throws The last attempt's error, if the attempts run out or `retryIf` declines.
 * @throws `TimeoutError` if `duration` passes.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function retry<T>(
  fn: (
    context: AttemptContext & { readonly place: Place },
  ) => ValueOrPromise<T>,
  options: RetryCallOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Awaited<T>>;
/**
 * Calls `fn` through another library's limiter, and retries it after each
 * failure. Such a limiter gives an attempt no `place`.
 *
 * @param fn The function to call on each attempt.
 * @param options When to retry, how long to wait, and when to give up.
 * @returns The value of the first attempt that succeeds.
 * @throws The last attempt's error, if the attempts run out or `retryIf` declines.
 * @throws `TimeoutError` if `duration` passes.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function retry<T>(
  fn: (context: AttemptContext) => ValueOrPromise<T>,
  options: RetryCallOptions<Awaited<T>> & { limiter: AnyLimiter },
): Promise<Awaited<T>>;
/**
 * Calls `fn` at once, and retries it with the default options. Unlike a call
 * with one argument, this returns a promise and not a builder.
 *
 * @param fn The function to call on each attempt.
 * @param options `undefined`, for the defaults.
 * @returns The value of the first attempt that succeeds.
 * @throws The last attempt's error, if the attempts run out.
 * @throws `TypeError` if `fn` is not a function.
 */
export function retry<T>(
  fn: (context: AttemptContext) => ValueOrPromise<T>,
  options: undefined,
): Promise<Awaited<T>>;
/**
 * Calls `fn` at once, and retries it after each failure. By default it makes 5
 * attempts, with exponential backoff and jitter.
 *
 * @param fn The function to call on each attempt.
 * @param options When to retry, how long to wait, and when to give up.
 * @returns The value of the first attempt that succeeds.
 * @throws The last attempt's error, if the attempts run out or `retryIf` declines.
 * @throws `TimeoutError` if `duration` passes.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function retry<T>(
  fn: (context: AttemptContext) => ValueOrPromise<T>,
  options: RetryCallOptions<Awaited<T>> | undefined,
): Promise<Awaited<T>>;
/**
 * Creates an assertion builder, which runs nothing until it is awaited or given
 * an assertion. The builder takes the current values of `retry.defaultTimeout`
 * and `retry.defaultRetryDelay`.
 *
 * @param fn The function to call on each attempt. It can also be set later.
 * @returns A builder that has not started.
 * @throws `TypeError` or `RangeError` if `fn` or one of the defaults is invalid.
 */
export function retry<T = unknown>(
  fn?: (
    context: AttemptContext,
  ) => ValueOrPromise<T>,
): RetryBuilder<Awaited<T>>;
export function retry(
  fn?: (context: never) => unknown,
  options: RetryOptions<never, never> = {},
): PromiseLike<unknown> {
  const attemptFn = fn as AttemptFunction<unknown>;
  // Counting the arguments makes `retry(fn, undefined)` run, so that a caller
  // can forward its own optional options.
  if (arguments.length < 2) {
    const builder = new RetryBuilderImpl(
      builderDefaults.defaultTimeout,
      builderDefaults.defaultRetryDelay,
    );
    return fn === undefined ? builder : builder.fn(attemptFn);
  }
  try {
    checkFunction(RETRY_ACTION, "fn", fn);
    return runAttempts(
      attemptFn,
      parseRetryConfig(options),
      RETRY_STRATEGY,
    );
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Calls a function again when it fails, or until an assertion passes. */
export declare namespace retry {
  /**
   * The timeout of new builders, in milliseconds.
   *
   * @default {1000}
   */
  export let defaultTimeout: number;
  /**
   * The retry delay of new builders, in milliseconds.
   *
   * @default {200}
   */
  export let defaultRetryDelay: number;
}

// `retry` reads its properties through this constant, so that a bundler keeps the
// assignment if it keeps `retry`, and only then.
const builderDefaults = /* @__PURE__ */ Object.assign(retry, {
  defaultTimeout: 1000,
  defaultRetryDelay: 200,
});

export default retry;
