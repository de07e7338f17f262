/**
 * Poll a function until its value meets a condition.
 *
 * @example
 * ```ts
 * import until from "@bide/async/until";
 * import { assertEquals } from "@std/assert";
 *
 * let jobsLeft = 3;
 * assertEquals(await until(() => --jobsLeft, (left) => left === 0), 0);
 * ```
 *
 * @module
 */

import {
  type AttemptFunction,
  AttemptLoop,
} from "./internal/attempts/attempt_loop.ts";
import { checkFunction, isObject } from "./internal/validation/check.ts";
import type { Limiter } from "./internal/limiter/api.ts";
import type {
  AttemptContext,
  Truthy,
  UntilOptions,
} from "./internal/core/attempt_types.ts";
import type { Place } from "./internal/core/limiter_types.ts";
import { isBuiltInValue } from "./internal/validation/options.ts";
import { UntilStrategy } from "./internal/attempts/until_strategy.ts";
import {
  DEFAULT_UNTIL_CONFIG,
  parseUntilConfig,
  UNTIL_ACTION,
} from "./internal/attempts/until_config.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";

export type { ValueOrPromise };
export type {
  AttemptContext,
  FailedAttempt,
  GivenUp,
  PromiseClass,
  RetryBudget,
  RetryOptions,
  UntilOptions,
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
export type { Limiter, Truthy };
export { UntilError } from "./until_error.ts";

let defaultConfig = DEFAULT_UNTIL_CONFIG;
/** The name under which `setup` was last given the maximum number of attempts. */
let attemptsOptionName: "attempts" | "retries" = "attempts";

// `Narrowed` has a default so that the type guard's overload is also tried with
// one type argument: it must type an inline condition's parameter before the
// overload for `Boolean` can.

/**
 * Polls `fn` until its value passes a type guard. With one of this library's
 * limiters, each attempt also receives `place`, its slot in the limiter.
 *
 * | Main option | Meaning                           | Default |
 * | ----------- | --------------------------------- | ------- |
 * | `wait`      | Milliseconds between attempts     | 0       |
 * | `duration`  | The time limit of the whole call  | none    |
 * | `attempts`  | The most attempts, with the first | none    |
 * | `retryIf`   | Which errors mean "not yet"       | none    |
 * | `signal`    | Cancels the call                  |         |
 *
 * {@linkcode UntilOptions} has the rest, such as `attemptTimeout` and `limiter`.
 *
 * @example
 * ```ts
 * import { until } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const replies = [404, 404, "hello"];
 * const text = await until(
 *   () => replies.shift(),
 *   (reply) => typeof reply === "string",
 *   { wait: 5, duration: 5_000 },
 * );
 * assertEquals(text.toUpperCase(), "HELLO");
 * ```
 *
 * @param fn The function to call on each attempt.
 * @param condition A type guard for the value.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first value that passes, narrowed.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T, Narrowed extends Awaited<T> = Awaited<T>>(
  fn: (
    context: AttemptContext & { readonly place: Place },
  ) => ValueOrPromise<T>,
  condition: (value: Awaited<T>) => value is Narrowed,
  options: UntilOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Narrowed>;
/**
 * Polls `fn` until its value is truthy. With one of this library's
 * limiters, each attempt also receives `place`, its slot in the limiter.
 *
 * @param fn The function to call on each attempt.
 * @param condition `Boolean`, which is also the default.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first truthy value.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T>(
  fn: (
    context: AttemptContext & { readonly place: Place },
  ) => ValueOrPromise<T>,
  condition: typeof Boolean,
  options: UntilOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Truthy<Awaited<T>>>;
/**
 * Polls `fn` until its value meets a condition. With one of this library's
 * limiters, each attempt also receives `place`, its slot in the limiter.
 *
 * @param fn The function to call on each attempt.
 * @param condition Tests a value, and may be async. Default: `Boolean`.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first value that meets the condition.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T>(
  fn: (
    context: AttemptContext & { readonly place: Place },
  ) => ValueOrPromise<T>,
  condition: ((value: Awaited<T>) => unknown) | undefined,
  options: UntilOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Awaited<T>>;
/**
 * Polls `fn` until its value is truthy. With one of this library's limiters,
 * each attempt also receives `place`, its slot in the limiter.
 *
 * @param fn The function to call on each attempt.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first truthy value.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T>(
  fn: (
    context: AttemptContext & { readonly place: Place },
  ) => ValueOrPromise<T>,
  options: UntilOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Truthy<Awaited<T>>>;
/**
 * Polls `fn` until its value passes a type guard.
 *
 * @param fn The function to call on each attempt.
 * @param condition A type guard for the value.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first value that passes, narrowed.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T, Narrowed extends Awaited<T> = Awaited<T>>(
  fn: (context: AttemptContext) => ValueOrPromise<T>,
  condition: (value: Awaited<T>) => value is Narrowed,
  options?: UntilOptions<Awaited<T>>,
): Promise<Narrowed>;
/**
 * Polls `fn` until its value is truthy.
 *
 * @param fn The function to call on each attempt.
 * @param condition `Boolean`, which is also the default.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first truthy value.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T>(
  fn: (context: AttemptContext) => ValueOrPromise<T>,
  condition: typeof Boolean,
  options?: UntilOptions<Awaited<T>>,
): Promise<Truthy<Awaited<T>>>;
/**
 * Polls `fn` until its value meets a condition.
 *
 * @param fn The function to call on each attempt.
 * @param condition Tests a value, and may be async. Default: `Boolean`.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first value that meets the condition.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T>(
  fn: (context: AttemptContext) => ValueOrPromise<T>,
  condition: ((value: Awaited<T>) => unknown) | undefined,
  options?: UntilOptions<Awaited<T>>,
): Promise<Awaited<T>>;
/**
 * Polls `fn` until its value is truthy.
 *
 * @param fn The function to call on each attempt.
 * @param options How long to wait between attempts, and when to give up.
 * @returns The first truthy value.
 * @throws `UntilError` if the attempts or the time run out.
 * @throws An attempt's error, unless `retryIf` allows a retry.
 * @throws The signal's reason, or the error of a hook or of the limiter.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function until<T>(
  fn: (context: AttemptContext) => ValueOrPromise<T>,
  options?: UntilOptions<Awaited<T>>,
): Promise<Truthy<Awaited<T>>>;
export function until(
  fn: (context: never) => unknown,
  second?: unknown,
  third?: object,
): PromiseLike<unknown> {
  const isSecondOptions = isObject(second) && third === undefined &&
    !isBuiltInValue(second);
  const condition = isSecondOptions || second === undefined ? Boolean : second;
  const optionsArgument = isSecondOptions ? second : third;
  const options =
    (optionsArgument === undefined ? {} : optionsArgument) as UntilOptions;
  let config = defaultConfig;
  let result: Promise<unknown>;
  try {
    config = parseUntilConfig(options, defaultConfig);
    checkFunction(UNTIL_ACTION, "fn", fn);
    checkFunction(UNTIL_ACTION, "condition", condition);
    const strategy = new UntilStrategy(
      condition as typeof Boolean,
      config,
      options,
    );
    const attemptFn = fn as AttemptFunction<unknown>;
    result = new AttemptLoop(attemptFn, config.loop, strategy).start();
  } catch (error) {
    result = Promise.reject(error);
  }
  if (!config.Promise) return result;
  return new config.Promise((resolve, reject) => {
    result.then(resolve, reject);
  });
}

export default until;

/**
 * Merges `options` into the process-wide defaults of `until`, and returns the
 * current defaults. The options of a call override them.
 *
 * @example
 * ```ts
 * import { reset, setup } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * setup({ wait: 50 });
 * assertEquals(setup({ duration: 5_000 }).wait, 50);
 * reset();
 * ```
 *
 * @param options The defaults to change.
 * @returns All the defaults, in a form that `setup` accepts.
 * @throws `TypeError` or `RangeError` if an option is invalid. Nothing changes then.
 */
export function setup(options: UntilOptions = {}): UntilOptions {
  defaultConfig = parseUntilConfig(options, defaultConfig);
  if (options.retries !== undefined) attemptsOptionName = "retries";
  if (options.attempts !== undefined) attemptsOptionName = "attempts";
  const { loop, ...untilOptions } = defaultConfig;
  const { action: _, attempts, ...loopOptions } = loop;
  // The result must be valid as options, which may not have both names.
  return { ...loopOptions, [attemptsOptionName]: attempts, ...untilOptions };
}

/**
 * Restores the built-in defaults of `until`, undoing every `setup`.
 *
 * @example
 * ```ts
 * import { reset, setup } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * setup({ wait: 50 });
 * assertEquals(reset().wait, 0);
 * ```
 *
 * @returns The built-in defaults.
 */
export function reset(): UntilOptions {
  defaultConfig = DEFAULT_UNTIL_CONFIG;
  attemptsOptionName = "attempts";
  return setup();
}
