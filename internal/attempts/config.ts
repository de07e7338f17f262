import type { FailedAttempt, RetryOptions } from "../core/attempt_types.ts";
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

type Options = RetryOptions<unknown>;

/** The options that have no default. */
type Optional =
  | "signal"
  | "onRetry"
  | "onDiscard"
  | "limiter"
  | "priority"
  | "budget"
  | "message";

/** Checked options, with every default filled in. */
export type AttemptConfig =
  & { [K in Exclude<keyof Options, Optional>]-?: NonNullable<Options[K]> }
  & { [K in Optional]: Options[K] }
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
  given: RetryOptions<T, Value>,
  defaults: AttemptConfig,
  table: OptionTable,
): AttemptConfig {
  const { action } = defaults;
  const options = given as Options;
  checkOptions(action, options, table);
  checkValues(action, options);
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
      : readPriority(options, defaults),
    budget: options.budget ?? defaults.budget,
    message: options.message ?? defaults.message,
    unref: options.unref ?? defaults.unref,
    signal: options.signal ?? defaults.signal,
  };
}

function checkValues(action: string, options: Options): void {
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

/** With no limiter it may be a field of the user's own, such as `fetch` takes. */
function readPriority(
  options: Options,
  defaults: AttemptConfig,
): number | undefined {
  const { priority, limiter = defaults.limiter } = options;
  if (limiter) checkPriority(defaults.action, priority);
  return isPriority(priority) ? priority : defaults.priority;
}

/** How long to wait after an attempt, in whole milliseconds. */
export function waitAfter<T>(
  failed: FailedAttempt<T>,
  policy: AttemptConfig,
): number {
  const { wait, action } = policy;
  const ms = typeof wait === "number" ? wait : wait(failed);
  if (typeof ms !== "number" || Number.isNaN(ms)) {
    throwInvalidNumber(action, "wait", "a function that returns a number", ms);
  }
  return Math.max(Math.ceil(ms), 1);
}
