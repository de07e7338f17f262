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

/** Validated options of `until`, with every default filled in. */
export interface UntilConfig {
  loop: AttemptConfig;
  captureResults: number;
  onError: UntilOptions["onError"];
  Promise: PromiseClass | undefined;
}

/** Completes "Cannot …" in the message for an invalid argument. */
export const UNTIL_ACTION = "call until()";

export const DEFAULT_UNTIL_CONFIG: UntilConfig = {
  loop: { ...BASE_ATTEMPT_CONFIG, action: UNTIL_ACTION },
  captureResults: 0,
  onError: undefined,
  Promise: undefined,
};

export function parseUntilConfig(
  options: UntilOptions,
  defaults: UntilConfig,
): UntilConfig {
  const loop = parseAttemptConfig(options, defaults.loop, UNTIL_OPTIONS);
  const {
    retries,
    captureResults = defaults.captureResults,
    onError = defaults.onError,
    promise = defaults.Promise,
    Promise = promise,
  } = options;
  if (retries !== undefined) {
    checkRetriesOption(retries, options.attempts);
    loop.attempts = retries;
  }
  if (captureResults !== 0) {
    checkLimit(UNTIL_ACTION, "captureResults", captureResults, 0);
  }
  if (onError !== undefined) checkFunction(UNTIL_ACTION, "onError", onError);
  if (Promise !== undefined) checkFunction(UNTIL_ACTION, "Promise", Promise);
  return { loop, captureResults, onError, Promise };
}

function checkRetriesOption(
  retries: number,
  attempts: number | undefined,
): void {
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
