/**
 * Call a function again and again until its value meets a condition.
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
import type { Limiter } from "./internal/limiter/members.ts";
import type {
  AttemptContext,
  UntilOptions,
} from "./internal/core/attempt_types.ts";
import type { Place } from "./internal/core/limiter_types.ts";
import { isBuiltInValue } from "./internal/validation/options.ts";
import { UntilStrategy } from "./internal/attempts/until_strategy.ts";
import {
  DEFAULT_UNTIL_CONFIG,
  parseUntilConfig,
  type Truthy,
  UNTIL_ACTION,
} from "./internal/attempts/until_config.ts";

export type {
  AttemptContext,
  FailedAttempt,
  GivenUp,
  PromiseClass,
  RetryBudget,
  RetryOptions,
  UntilOptions,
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
export type { Limiter, Truthy };
export { UntilError } from "./until_error.ts";

let defaults = DEFAULT_UNTIL_CONFIG;
let defaultsUseRetries = false;

/**
 * Resolves with the first value of `fn` that passes a type guard, narrowed.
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
 */
export function until<T, Narrowed extends Awaited<T>>(
  fn: (context: AttemptContext & { readonly place: Place }) => T,
  condition: (value: Awaited<T>) => value is Narrowed,
  options: UntilOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Narrowed>;
/** Until the condition is met. A limiter of ours gives each attempt a `place`. */
export function until<T>(
  fn: (context: AttemptContext & { readonly place: Place }) => T,
  condition: ((value: Awaited<T>) => unknown) | undefined,
  options: UntilOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Awaited<T>>;
/** Until a value is truthy. A limiter of ours gives each attempt a `place`. */
export function until<T>(
  fn: (context: AttemptContext & { readonly place: Place }) => T,
  options: UntilOptions<Awaited<T>> & { limiter: Limiter },
): Promise<Truthy<Awaited<T>>>;
/** Resolves with the first value of `fn` that passes a type guard, narrowed. */
export function until<T, Narrowed extends Awaited<T>>(
  fn: (context: AttemptContext) => T,
  condition: (value: Awaited<T>) => value is Narrowed,
  options?: UntilOptions<Awaited<T>>,
): Promise<Narrowed>;
/**
 * Resolves with the first value of `fn` that meets the condition, which may be
 * async. An error from either rejects the call, unless `retryIf` allows it.
 * Out of attempts or time, rejects with `UntilError`.
 */
export function until<T>(
  fn: (context: AttemptContext) => T,
  condition: ((value: Awaited<T>) => unknown) | undefined,
  options?: UntilOptions<Awaited<T>>,
): Promise<Awaited<T>>;
/** Resolves with the first truthy value of `fn`. */
export function until<T>(
  fn: (context: AttemptContext) => T,
  options?: UntilOptions<Awaited<T>>,
): Promise<Truthy<Awaited<T>>>;
export function until(
  fn: (context: never) => unknown,
  second?: unknown,
  third?: object,
): PromiseLike<unknown> {
  const optionsCameSecond = isObject(second) && third === undefined &&
    !isBuiltInValue(second);
  const condition = optionsCameSecond || second === undefined
    ? Boolean
    : second;
  const given = optionsCameSecond ? second : third;
  const options = (given === undefined ? {} : given) as UntilOptions;
  let settings = defaults;
  let result: Promise<unknown>;
  try {
    settings = parseUntilConfig(options, defaults);
    checkFunction(UNTIL_ACTION, "fn", fn);
    checkFunction(UNTIL_ACTION, "condition", condition);
    const goal = new UntilStrategy(
      condition as typeof Boolean,
      settings,
      options,
    );
    const attempted = fn as AttemptFunction<unknown>;
    result = new AttemptLoop(attempted, settings.policy, goal).start();
  } catch (error) {
    result = Promise.reject(error);
  }
  return settings.Promise
    ? new settings.Promise((resolve, reject) =>
      void result.then(resolve, reject)
    )
    : result;
}

export default until;

/**
 * Merges `options` into the process-wide defaults of `until`, and returns the
 * defaults in force. The options of a call win over them.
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
 */
export function setup(options: UntilOptions = {}): UntilOptions {
  defaults = parseUntilConfig(options, defaults);
  if (options.retries !== undefined) defaultsUseRetries = true;
  if (options.attempts !== undefined) defaultsUseRetries = false;
  const { policy: { action: _, attempts, ...policy }, ...own } = defaults;
  // One name or the other, so that the result can be passed back in.
  const count = defaultsUseRetries ? { retries: attempts } : { attempts };
  return { ...policy, ...count, ...own };
}

/**
 * Undoes every `setup`, and returns the defaults in force.
 *
 * @example
 * ```ts
 * import { reset, setup } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * setup({ wait: 50 });
 * assertEquals(reset().wait, 0);
 * ```
 */
export function reset(): UntilOptions {
  defaults = DEFAULT_UNTIL_CONFIG;
  defaultsUseRetries = false;
  return setup();
}
