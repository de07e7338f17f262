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

/** Options with these filled in, and those left as they are. */
type Filled<Set extends keyof Options, Unset extends keyof Options> =
  & { [K in Set]: NonNullable<Options[K]> }
  & { [K in Unset]: Options[K] };

/** What most calls leave alone, and so can share. */
type Extras = Filled<
  "overshoot" | "drain" | "cost" | "unref",
  "onRetry" | "onDiscard" | "limiter" | "budget" | "message"
>;

/** Checked options, with every default filled in. */
export type Policy =
  & Filled<
    "wait" | "attempts" | "duration" | "attemptTimeout" | "retryIf",
    "signal"
  >
  & { action: string; extras: Extras };

export const ENDLESS: Policy = {
  action: "wait",
  wait: 0,
  attempts: Infinity,
  duration: Infinity,
  attemptTimeout: Infinity,
  retryIf: () => false,
  signal: undefined,
  extras: {
    overshoot: false,
    onRetry: undefined,
    onDiscard: undefined,
    drain: false,
    limiter: undefined,
    cost: 1,
    budget: undefined,
    message: undefined,
    unref: false,
  },
};

export function readPolicy<T, Value>(
  given: RetryOptions<T, Value>,
  defaults: Policy,
  table: OptionTable,
): Policy {
  const { action } = defaults;
  const options = given as Options;
  checkOptions(action, options, table);
  const { wait, attempts, duration, attemptTimeout, retryIf, signal } = options;
  // Only what was given is checked, which is most of the cost of a quick call.
  if (wait !== undefined && typeof wait !== "function") {
    checkTime(action, "wait", wait);
  }
  if (attempts !== undefined) checkBound(action, "attempts", attempts);
  if (duration !== undefined) checkTime(action, "duration", duration);
  if (attemptTimeout !== undefined) {
    checkTime(action, "attemptTimeout", attemptTimeout);
  }
  if (retryIf !== undefined) checkFunction(action, "retryIf", retryIf);
  if (signal !== undefined) checkSignal(action, signal);
  return {
    action,
    wait: wait ?? defaults.wait,
    attempts: attempts ?? defaults.attempts,
    duration: duration ?? defaults.duration,
    attemptTimeout: attemptTimeout ?? defaults.attemptTimeout,
    retryIf: retryIf ?? defaults.retryIf,
    signal: signal ?? defaults.signal,
    extras: hasExtras(options)
      ? readExtras(options, defaults)
      : defaults.extras,
  };
}

function hasExtras(options: Options): boolean {
  return options.overshoot !== undefined || options.onRetry !== undefined ||
    options.onDiscard !== undefined || options.drain !== undefined ||
    options.limiter !== undefined || options.cost !== undefined ||
    options.budget !== undefined || options.message !== undefined ||
    options.unref !== undefined;
}

const RULES: Record<
  keyof Extras,
  (action: string, name: string, value: unknown) => void
> = {
  overshoot: checkBoolean,
  onRetry: checkFunction,
  onDiscard: checkFunction,
  drain: checkBoolean,
  limiter(action, name, value) {
    if (typeof (value as Extras["limiter"])?.run === "function") return;
    refuse(action, name, "a limiter(), or an object with its run()", value);
  },
  cost: checkAmount,
  budget(action, name, value) {
    if (!tokensOf(value)) refuse(action, name, "made by retryBudget()", value);
  },
  message(action, name, value) {
    if (typeof value !== "string") refuse(action, name, "a string", value);
  },
  unref: checkBoolean,
};

function readExtras(options: Options, { action, extras }: Policy): Extras {
  const read: Record<string, unknown> = { ...extras };
  for (const name in RULES) {
    const value = options[name as keyof Extras];
    if (value === undefined) continue;
    RULES[name as keyof Extras](action, name, read[name] = value);
  }
  return read as Extras;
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
