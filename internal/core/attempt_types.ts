// In `core` because `UntilError`, which the engine throws, holds its options.
import type { TaskContext } from "./context.ts";
import type { AnyLimiter } from "./limiter_types.ts";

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

/** An attempt that did not succeed. */
export interface FailedAttempt<T> {
  /** Counts from 1. */
  attempt: number;
  /** What it threw, if it threw. */
  error: unknown;
  /** What it returned, if it returned. */
  result: T | undefined;
}

/** What `retryBudget` makes, for the `budget` option. */
export interface RetryBudget {
  /** It has no members for you to call. */
  readonly [Symbol.toStringTag]: "RetryBudget";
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
export interface RetryOptions<T = unknown, Value = unknown> {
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
  /**
   * Gets each value that the caller will not receive, exactly once, even after
   * the call has settled. Not awaited; its error is reported as uncaught.
   */
  // A method's type, so that `UntilOptions<T>` passes for `RetryOptions<T>`. It
  // would widen the result that a call infers, so calls declare their own.
  onDiscard?: { take(value: Value): unknown }["take"] | undefined;
  /**
   * The call settles, and the next attempt starts, only once an abandoned
   * attempt has settled. Default: false.
   */
  drain?: boolean | undefined;
  /**
   * Admits each attempt. `duration` includes the time in its queue, and
   * `attemptTimeout` does not. A refusal ends the call.
   */
  limiter?: AnyLimiter | undefined;
  /** What each attempt costs the limiter. Default: 1. */
  cost?: number | undefined;
  /** Where each attempt goes in the limiter's line; the highest is first. */
  priority?: number | undefined;
  /** Shared with other calls; when it is empty, the call is out of attempts. */
  budget?: RetryBudget | undefined;
  /** A label that opens the message of `UntilError` and `TimeoutError`. */
  message?: string | undefined;
  /** Timers do not keep the process alive. Default: false. */
  unref?: boolean | undefined;
  /** Rejects the call with its reason, and aborts the work in flight. */
  signal?: AbortSignal | undefined;
}

/** A promise class, such as Bluebird. */
export type PromiseClass = new (
  executor: (
    resolve: (value: unknown) => void,
    reject: (reason: unknown) => void,
  ) => void,
) => PromiseLike<unknown>;

/** What `onError` is told. */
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
export interface UntilOptions<T = unknown> extends RetryOptions<T, T> {
  /** Gets each value that the caller will not receive, as for `retry`. */
  onDiscard?: ((value: T) => unknown) | undefined;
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
