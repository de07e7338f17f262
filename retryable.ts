import { checkFunction } from "./internal/validation/check.ts";
import {
  type AnyFunction,
  copyFunctionProperties,
} from "./internal/core/wrapper.ts";
import type { RetryCallOptions } from "./internal/core/attempt_types.ts";
import {
  parseRetryConfig,
  RETRY_ACTION,
} from "./internal/attempts/retry_config.ts";
import { RETRY_STRATEGY } from "./internal/attempts/retry_strategy.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";
import { runAttempts } from "./internal/attempts/run_attempts.ts";

/**
 * Wraps a function so that every call is retried, keeping its parameters,
 * `this`, name and own properties. The function gets no signal, so an abandoned
 * attempt keeps running; use `retry` for work that can be stopped.
 *
 * @example
 * ```ts
 * import { retryable } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * let calls = 0;
 * const add = retryable((a: number, b: number) => {
 *   if (++calls < 3) throw new Error("busy");
 *   return a + b;
 * }, { wait: 1 });
 * assertEquals(await add(1, 2), 3);
 * ```
 *
 * @param fn The function to retry.
 * @param options The options of `retry`, which apply to each call separately.
 * @returns A function that calls `fn`, and resolves or rejects as `retry` does.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function retryable<This, Args extends unknown[], Result>(
  fn: (
    this: This,
    ...args: Args
  ) => ValueOrPromise<Result>,
  options: RetryCallOptions<Awaited<Result>> = {},
): (this: This, ...args: Args) => Promise<Awaited<Result>> {
  checkFunction(RETRY_ACTION, "fn", fn);
  const config = parseRetryConfig(options);
  const withRetries = (target: AnyFunction) =>
    function (this: unknown, ...args: unknown[]) {
      const attempt = () => target.apply(this, args);
      return runAttempts(attempt, config, RETRY_STRATEGY);
    };
  const wrapper = withRetries(fn as AnyFunction);
  return copyFunctionProperties(wrapper, fn, withRetries) as (
    this: This,
    ...args: Args
  ) => Promise<Awaited<Result>>;
}
