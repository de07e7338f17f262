import type { PromiseClass, UntilOptions } from "../core/attempt_types.ts";
import {
  checkFunction,
  checkLimit,
  throwInvalid,
} from "../validation/check.ts";
import { UNTIL_OPTIONS } from "../validation/option_tables.ts";
import {
  type AttemptConfig,
  BASE_ATTEMPT_CONFIG,
  parseAttemptConfig,
} from "./config.ts";

/** The values of `T` that pass an `if`. */
export type Truthy<T> = Exclude<T, false | 0 | 0n | "" | null | undefined>;

/** Checked options of `until`, with every default filled in. */
export interface UntilConfig {
  policy: AttemptConfig;
  captureResults: number;
  onError: UntilOptions["onError"];
  Promise: PromiseClass | undefined;
}

export const UNTIL_ACTION = "call until()";

export const DEFAULT_UNTIL_CONFIG: UntilConfig = {
  policy: { ...BASE_ATTEMPT_CONFIG, action: UNTIL_ACTION },
  captureResults: 0,
  onError: undefined,
  Promise: undefined,
};

export function parseUntilConfig(
  options: UntilOptions,
  defaults: UntilConfig,
): UntilConfig {
  const policy = parseAttemptConfig(options, defaults.policy, UNTIL_OPTIONS);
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
    checkLimit(UNTIL_ACTION, "captureResults", captureResults, 0);
  }
  if (onError !== undefined) checkFunction(UNTIL_ACTION, "onError", onError);
  if (Promise !== undefined) checkFunction(UNTIL_ACTION, "Promise", Promise);
  return { policy, captureResults, onError, Promise };
}

function checkRetries(retries: number, attempts: number | undefined): void {
  if (attempts !== undefined) {
    throwInvalid(
      UNTIL_ACTION,
      "retries",
      "left out when 'attempts' is given",
      retries,
    );
  }
  if (retries === 0) {
    const rule = "at least 1 (it counts all calls, so 0 is ambiguous)";
    throwInvalid(UNTIL_ACTION, "retries", rule, retries, RangeError);
  }
  checkLimit(UNTIL_ACTION, "retries", retries);
}
