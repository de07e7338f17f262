import {
  checkBoolean,
  checkBound,
  checkFunction,
  checkOptions,
  checkSignal,
  checkTime,
  type LookAlikes,
  refuse,
} from "../core/check.ts";
import type { TaskContext } from "../core/work.ts";

/**
 * What the function of `until` or `retry` is called with.
 *
 * @example
 * ```ts
 * import { type AttemptContext, until } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const isThird = ({ attempt }: AttemptContext) => attempt === 3;
 * assertEquals(await until(isThird), true);
 * ```
 */
export interface AttemptContext extends TaskContext {
  /** Counts from 1. */
  readonly attempt: number;
}

/**
 * An attempt that did not succeed.
 * @internal
 */
export interface FailedAttempt<T> {
  /** Counts from 1. */
  attempt: number;
  /** What it threw, if it threw. */
  error: unknown;
  /** What it returned, if it returned. */
  result: T | undefined;
}

/**
 * Options of `retry` and `retryable`, which `until` takes too. Times are
 * milliseconds.
 *
 * @example
 * ```ts
 * import { retry, type RetryOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const patient: RetryOptions = { attempts: 10, duration: 60_000 };
 * assertEquals(await retry(() => "done", patient), "done");
 * ```
 */
export interface RetryOptions<T = unknown> {
  /**
   * Gap from the end of one attempt to the start of the next; below 1 counts
   * as 1. Default: `backoff()` for `retry`, 0 for `until`.
   */
  wait?: number | ((failed: FailedAttempt<T>) => number) | undefined;
  /** Most calls in all. Default: 5 for `retry`, `Infinity` for `until`. */
  attempts?: number | undefined;
  /** Budget for the whole call. Default: `Infinity`. */
  duration?: number | undefined;
  /**
   * `duration` interrupts nothing: the call ends when an attempt fails after
   * it has passed. Default: false.
   */
  overshoot?: boolean | undefined;
  /**
   * Aborts one attempt, which fails with a `TimeoutError` and is tried again
   * without asking `retryIf`. Default: `Infinity`.
   */
  attemptTimeout?: number | undefined;
  /**
   * Whether to go on after an error; may be async. If not, the call rejects
   * with that error. Default: always for `retry`, never for `until`.
   */
  retryIf?:
    | ((error: unknown, context: { attempt: number }) => unknown)
    | undefined;
  /** Awaited before each wait. If it throws, the call rejects with that. */
  onRetry?:
    | ((retry: FailedAttempt<T> & TaskContext & { wait: number }) => unknown)
    | undefined;
  /** A label that opens the message of `UntilError` and `TimeoutError`. */
  message?: string | undefined;
  /** Timers do not keep the process alive. Default: false. */
  unref?: boolean | undefined;
  /** Rejects the call with its reason, and aborts the work in flight. */
  signal?: AbortSignal | undefined;
}

type Options = RetryOptions<unknown>;
type Unset = "onRetry" | "message" | "signal";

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
  message: undefined,
  unref: false,
  signal: undefined,
};

export const ATTEMPT_LOOK_ALIKES: LookAlikes = {
  timeout: "'duration' or 'attemptTimeout'",
  interval: "'wait'",
  delay: "'wait'",
  maxAttempts: "'attempts'",
  concurrency: "the 'limit' of map()",
};

export function readPolicy<T>(
  options: RetryOptions<T>,
  defaults: Policy,
  lookAlikes: LookAlikes,
): Policy {
  const { action } = defaults;
  checkOptions(action, options, lookAlikes);
  const { wait, attempts, duration, overshoot, attemptTimeout } =
    options as Options;
  const { retryIf, onRetry, message, unref, signal } = options as Options;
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
    message: message ?? defaults.message,
    unref: unref ?? defaults.unref,
    signal: signal ?? defaults.signal,
  };
}
