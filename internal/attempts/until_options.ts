import { checkBound, checkFunction, refuse } from "../core/check.ts";
import {
  ATTEMPT_LOOK_ALIKES,
  ENDLESS,
  type Policy,
  readPolicy,
  type RetryOptions,
} from "./policy.ts";

/**
 * The values of `T` that pass an `if`.
 * @internal
 */
export type Truthy<T> = Exclude<T, false | 0 | 0n | "" | null | undefined>;

/**
 * A promise class, such as Bluebird.
 * @internal
 */
export type PromiseClass = new (
  executor: (
    resolve: (value: unknown) => void,
    reject: (reason: unknown) => void,
  ) => void,
) => PromiseLike<unknown>;

/**
 * What `onError` is told.
 * @internal
 */
export interface GivenUp<T> {
  /** Which budget ran out. */
  errorType: "retries" | "duration";
  /** Rejects the call. */
  reject: (error?: unknown) => void;
  /** How many attempts were started. */
  nbAttempts: number;
  /** `Date.now()` when the call began. */
  startedAt: number;
  /** The last `captureResults` values, oldest first. */
  capturedResults: T[];
}

/**
 * Options of `until` and `setup`.
 *
 * @example
 * ```ts
 * import { until, type UntilOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const briefly: UntilOptions = { wait: 10, duration: 5_000 };
 * assertEquals(await until(() => "up", briefly), "up");
 * ```
 */
export interface UntilOptions<T = unknown> extends RetryOptions<T> {
  /** Another name for `attempts`, so it counts all calls, the first too. */
  retries?: number | undefined;
  /** How many of the last values the error keeps. Default: 0. */
  captureResults?: number | undefined;
  /**
   * Replaces the default error, by calling `reject` or by throwing. If it
   * finishes without doing either, the default error stands.
   */
  onError?:
    | ((givenUp: GivenUp<T>, options: UntilOptions<T>) => unknown)
    | undefined;
  /** A promise class of which the result is an instance. */
  Promise?: PromiseClass | undefined;
  /** Another name for `Promise`. */
  promise?: PromiseClass | undefined;
}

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
  const policy = readPolicy(options, defaults.policy, ATTEMPT_LOOK_ALIKES);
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
