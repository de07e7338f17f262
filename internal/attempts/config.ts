import type { FailedAttempt, RetryOptions } from "../core/attempt_types.ts";
import { andThen } from "../core/outcome.ts";
import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkNonNegative,
  checkPriority,
  checkSignal,
  isPriority,
  throwInvalid,
  throwInvalidNumber,
} from "../validation/check.ts";
import type { OptionTable } from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";
import { tokenBucketOf } from "./token_bucket.ts";

type AnyRetryOptions = RetryOptions<unknown>;

type OptionWithoutDefault =
  | "signal"
  | "onRetry"
  | "onDiscard"
  | "limiter"
  | "priority"
  | "budget"
  | "message";

/**
 * Validated options, with every default filled in. `action` completes
 * "Cannot …" in the message for an invalid argument.
 */
export type AttemptConfig =
  & {
    [K in Exclude<keyof AnyRetryOptions, OptionWithoutDefault>]-?: NonNullable<
      AnyRetryOptions[K]
    >;
  }
  & { [K in OptionWithoutDefault]: AnyRetryOptions[K] }
  & { action: string };

export const BASE_ATTEMPT_CONFIG: AttemptConfig = {
  action: "wait",
  wait: 0,
  attempts: Infinity,
  duration: Infinity,
  overshoot: false,
  attemptTimeout: Infinity,
  retryIf: () => false,
  onRetry: undefined,
  onDiscard: undefined,
  drain: false,
  limiter: undefined,
  cost: 1,
  priority: undefined,
  budget: undefined,
  message: undefined,
  unref: false,
  signal: undefined,
};

export function parseAttemptConfig<T, Value>(
  typedOptions: RetryOptions<T, Value>,
  defaults: AttemptConfig,
  table: OptionTable,
): AttemptConfig {
  const { action } = defaults;
  const options = typedOptions as AnyRetryOptions;
  checkOptions(action, options, table);
  checkOptionValues(action, options);
  return {
    action,
    wait: options.wait ?? defaults.wait,
    attempts: options.attempts ?? defaults.attempts,
    duration: options.duration ?? defaults.duration,
    overshoot: options.overshoot ?? defaults.overshoot,
    attemptTimeout: options.attemptTimeout ?? defaults.attemptTimeout,
    retryIf: options.retryIf ?? defaults.retryIf,
    onRetry: options.onRetry ?? defaults.onRetry,
    onDiscard: options.onDiscard ?? defaults.onDiscard,
    drain: options.drain ?? defaults.drain,
    limiter: options.limiter ?? defaults.limiter,
    cost: options.cost ?? defaults.cost,
    priority: options.priority === undefined
      ? defaults.priority
      : parsePriority(options, defaults),
    budget: options.budget ?? defaults.budget,
    message: options.message ?? defaults.message,
    unref: options.unref ?? defaults.unref,
    signal: options.signal ?? defaults.signal,
  };
}

function checkOptionValues(action: string, options: AnyRetryOptions): void {
  const { wait, attempts, duration, overshoot, attemptTimeout } = options;
  const { retryIf, onRetry, onDiscard, drain, message, unref } = options;
  const { limiter, cost, budget, signal } = options;
  if (wait !== undefined && typeof wait !== "function") {
    checkMilliseconds(action, "wait", wait);
  }
  if (attempts !== undefined) checkLimit(action, "attempts", attempts);
  if (duration !== undefined) checkMilliseconds(action, "duration", duration);
  if (overshoot !== undefined) checkBoolean(action, "overshoot", overshoot);
  if (attemptTimeout !== undefined) {
    checkMilliseconds(action, "attemptTimeout", attemptTimeout);
  }
  if (retryIf !== undefined) checkFunction(action, "retryIf", retryIf);
  if (onRetry !== undefined) checkFunction(action, "onRetry", onRetry);
  if (onDiscard !== undefined) checkFunction(action, "onDiscard", onDiscard);
  if (drain !== undefined) checkBoolean(action, "drain", drain);
  if (limiter !== undefined && typeof limiter?.run !== "function") {
    const rule = "a limiter(), or an object with its run()";
    throwInvalid(action, "limiter", rule, limiter);
  }
  if (cost !== undefined) checkNonNegative(action, "cost", cost);
  if (budget !== undefined && !tokenBucketOf(budget)) {
    throwInvalid(action, "budget", "made by retryBudget()", budget);
  }
  if (message !== undefined && typeof message !== "string") {
    throwInvalid(action, "message", "a string", message);
  }
  if (unref !== undefined) checkBoolean(action, "unref", unref);
  checkSignal(action, signal);
}

/**
 * Without a limiter, an invalid `priority` is ignored: the same options may be
 * meant for `fetch`, whose `priority` is a string.
 */
function parsePriority(
  options: AnyRetryOptions,
  defaults: AttemptConfig,
): number | undefined {
  const { priority, limiter = defaults.limiter } = options;
  if (limiter) checkPriority(defaults.action, priority);
  return isPriority(priority) ? priority : defaults.priority;
}

/**
 * Returns the wait after a failed attempt, rounded up to at least 1 ms, or
 * `false` to give up. It returns a promise only if the `wait` function does.
 */
export function computeWaitMs<T>(
  failed: FailedAttempt<T>,
  { wait, action }: AttemptConfig,
): number | false | Promise<number | false> {
  const result: unknown = typeof wait === "number" ? wait : wait(failed);
  return andThen(result, (ms) => {
    if (ms === false) return false;
    if (typeof ms !== "number" || Number.isNaN(ms)) {
      throwInvalidNumber(
        action,
        "wait",
        "a function that returns a number",
        ms,
      );
    }
    return Math.max(Math.ceil(ms), 1);
  });
}
