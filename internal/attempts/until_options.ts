import type { PromiseClass, UntilOptions } from "../core/attempt_types.ts";
import { checkBound, checkFunction, refuse } from "../validation/check.ts";
import { UNTIL } from "../validation/option_tables.ts";
import { ENDLESS, type Policy, readPolicy } from "./policy.ts";

/** The values of `T` that pass an `if`. */
export type Truthy<T> = Exclude<T, false | 0 | 0n | "" | null | undefined>;

/** Checked options of `until`, with every default filled in. */
export interface Settings {
  policy: Policy;
  captureResults: number;
  onError: UntilOptions["onError"];
  Promise: PromiseClass | undefined;
}

export const ACTION = "call until()";

export const BUILT_IN: Settings = {
  policy: { ...ENDLESS, action: ACTION },
  captureResults: 0,
  onError: undefined,
  Promise: undefined,
};

export function readSettings(
  options: UntilOptions,
  defaults: Settings,
): Settings {
  const policy = readPolicy(options, defaults.policy, UNTIL);
  const {
    retries,
    captureResults = defaults.captureResults,
    onError = defaults.onError,
    promise = defaults.Promise,
    Promise = promise,
  } = options;
  if (retries !== undefined) {
    checkRetries(retries, options.attempts);
    policy.attempts = retries;
  }
  if (captureResults !== 0) {
    checkBound(ACTION, "captureResults", captureResults, 0);
  }
  if (onError !== undefined) checkFunction(ACTION, "onError", onError);
  if (Promise !== undefined) checkFunction(ACTION, "Promise", Promise);
  return { policy, captureResults, onError, Promise };
}

function checkRetries(retries: number, attempts: number | undefined): void {
  if (attempts !== undefined) {
    refuse(ACTION, "retries", "left out when 'attempts' is given", retries);
  }
  if (retries === 0) {
    const rule = "at least 1 (it counts all calls, so 0 is ambiguous)";
    refuse(ACTION, "retries", rule, retries, RangeError);
  }
  checkBound(ACTION, "retries", retries);
}
