import type { FailedAttempt, RetryOptions } from "../core/attempt_types.ts";
import {
  checkAmount,
  checkBoolean,
  checkBound,
  checkFunction,
  checkSignal,
  checkTime,
  refuse,
  refuseNumber,
} from "../core/check.ts";
import type { OptionTable } from "../core/option_tables.ts";
import { checkOptions } from "../core/options.ts";
import { tokensOf } from "./tokens.ts";

type Options = RetryOptions<unknown>;
type Unset =
  | "onRetry"
  | "onDiscard"
  | "limiter"
  | "budget"
  | "message"
  | "signal";

/** Checked options, with every default filled in. */
export type Policy =
  & { [K in Exclude<keyof Options, Unset>]: NonNullable<Options[K]> }
  & { [K in Unset]: Options[K] }
  & { action: string };

export const ENDLESS: Policy = {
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
  budget: undefined,
  message: undefined,
  unref: false,
  signal: undefined,
};

export function readPolicy<T, Value>(
  options: RetryOptions<T, Value>,
  defaults: Policy,
  table: OptionTable,
): Policy {
  const { action } = defaults;
  checkOptions(action, options, table);
  const { wait, attempts, duration, overshoot, attemptTimeout } =
    options as Options;
  const { retryIf, onRetry, message, unref, signal } = options as Options;
  const { onDiscard, drain, limiter, cost, budget } = options as Options;
  // Only what was given is checked, which is most of the cost of a quick call.
  if (wait !== undefined && typeof wait !== "function") {
    checkTime(action, "wait", wait);
  }
  if (attempts !== undefined) checkBound(action, "attempts", attempts);
  if (duration !== undefined) checkTime(action, "duration", duration);
  if (overshoot !== undefined) checkBoolean(action, "overshoot", overshoot);
  if (attemptTimeout !== undefined) {
    checkTime(action, "attemptTimeout", attemptTimeout);
  }
  if (retryIf !== undefined) checkFunction(action, "retryIf", retryIf);
  if (onRetry !== undefined) checkFunction(action, "onRetry", onRetry);
  if (onDiscard !== undefined) checkFunction(action, "onDiscard", onDiscard);
  if (drain !== undefined) checkBoolean(action, "drain", drain);
  if (limiter !== undefined && typeof limiter?.run !== "function") {
    refuse(
      action,
      "limiter",
      "a limiter(), or an object with its run()",
      limiter,
    );
  }
  if (cost !== undefined) checkAmount(action, "cost", cost);
  if (budget !== undefined && !tokensOf(budget)) {
    refuse(action, "budget", "made by retryBudget()", budget);
  }
  if (message !== undefined && typeof message !== "string") {
    refuse(action, "message", "a string", message);
  }
  if (unref !== undefined) checkBoolean(action, "unref", unref);
  if (signal !== undefined) checkSignal(action, signal);
  return {
    action,
    wait: wait ?? defaults.wait,
    attempts: attempts ?? defaults.attempts,
    duration: duration ?? defaults.duration,
    overshoot: overshoot ?? defaults.overshoot,
    attemptTimeout: attemptTimeout ?? defaults.attemptTimeout,
    retryIf: retryIf ?? defaults.retryIf,
    onRetry: onRetry ?? defaults.onRetry,
    onDiscard: onDiscard ?? defaults.onDiscard,
    drain: drain ?? defaults.drain,
    limiter: limiter ?? defaults.limiter,
    cost: cost ?? defaults.cost,
    budget: budget ?? defaults.budget,
    message: message ?? defaults.message,
    unref: unref ?? defaults.unref,
    signal: signal ?? defaults.signal,
  };
}

/** How long to wait after an attempt, in whole milliseconds. */
export function waitAfter<T>(failed: FailedAttempt<T>, policy: Policy): number {
  const { wait, action } = policy;
  const ms = typeof wait === "number" ? wait : wait(failed);
  if (typeof ms !== "number" || Number.isNaN(ms)) {
    refuseNumber(action, "wait", "a function that returns a number", ms);
  }
  return Math.max(Math.ceil(ms), 1);
}
