import type {
  PromiseClass,
  RetryOptions,
  UntilOptions,
} from "../core/attempt_types.ts";
import {
  checkFunction,
  checkLimit,
  throwInvalid,
} from "../validation/check.ts";
import {
  type ParsedAttemptOptions,
  readAttemptOptions,
  RETRY_OPTIONS,
} from "./config.ts";
import { checkOptions } from "../validation/options.ts";
import { extendTable } from "../validation/option_table.ts";

/** Validated options of `until`, with every default filled in. */
export interface UntilConfig {
  loop: ParsedAttemptOptions;
  captureResults: number;
  onError: UntilOptions["onError"];
  Promise: PromiseClass | undefined;
}

/** Completes "Cannot …" in the message for an invalid argument. */
export const UNTIL_ACTION = "call until()";

const UNTIL_OPTIONS = /* @__PURE__ */ extendTable<
  keyof UntilOptions,
  keyof RetryOptions
>(RETRY_OPTIONS, {
  retries: true,
  captureResults: true,
  onError: true,
  Promise: true,
  promise: true,
});

export const DEFAULT_UNTIL_CONFIG: UntilConfig = {
  loop: /* @__PURE__ */ readAttemptOptions(UNTIL_ACTION, {}, {}),
  captureResults: 0,
  onError: undefined,
  Promise: undefined,
};

export function parseUntilConfig(
  options: UntilOptions,
  defaults: UntilConfig,
): UntilConfig {
  checkOptions(UNTIL_ACTION, options, UNTIL_OPTIONS);
  const loop = readAttemptOptions(UNTIL_ACTION, options, defaults.loop);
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
