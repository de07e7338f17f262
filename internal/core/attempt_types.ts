// These types are in `core` to avoid an import cycle: `attempts` imports
// `UntilError`, which refers to `UntilOptions`.
import type { TaskContext } from "./context.ts";
import type { AnyLimiter } from "./limiter_types.ts";
import type { CircuitBreaker } from "./breaker_types.ts";

/**
 * The argument that `until` and `retry` pass to their function.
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
  /** The number of the attempt, starting at 1. */
  readonly attempt: number;
}

/** An attempt that did not succeed. */
export interface FailedAttempt<T> {
  /** The number of the attempt, starting at 1. */
  attempt: number;
  /** The error of the attempt, if it threw or timed out. */
  error: unknown;
  /** The value of the attempt, if it returned one. */
  result: T | undefined;
}

/**
 * A function for the `wait` option. It returns the milliseconds to wait, or
 * `false` to give up as if the attempts had run out. It may be async.
 *
 * @example
 * ```ts
 * import { retry, type WaitFunction } from "@bide/async";
 * import { assertRejects } from "@std/assert";
 *
 * const once: WaitFunction = ({ attempt }) => attempt === 1 && 5;
 * const down = () => Promise.reject(new Error("down"));
 * await assertRejects(() => retry(down, { wait: once }), Error, "down");
 * ```
 */
// The second signature is the contract. The first lets code that calls `wait`
// itself treat the result as a number. It does not restrict what can be
// assigned, because TypeScript erases type parameters when it compares
// overloads. Both need the same type parameter for `failed` to be inferred.
// The promise admits `boolean`, which is what `async () => false` is typed as.
export interface WaitFunction<T = unknown> {
  /**
   * Calls a function that is known to return a number.
   *
   * @param failed The attempt that has just failed.
   * @returns The wait in milliseconds.
   */
  <Result extends number | false | PromiseLike<number | boolean> = number>(
    failed: FailedAttempt<T>,
  ): Result;
  /**
   * Chooses the wait after a failed attempt.
   *
   * @param failed The attempt that has just failed.
   * @returns The wait in milliseconds or `false`, or a promise of either.
   */
  <_ extends number | false | PromiseLike<number | boolean> = number>(
    failed: FailedAttempt<T>,
  ): number | false | PromiseLike<number | boolean>;
}

/** A retry budget, which `retryBudget` creates for the `budget` option. */
export interface RetryBudget {
  /** Identifies a budget, which has no public methods. */
  readonly [Symbol.toStringTag]: "RetryBudget";
}

/**
 * Options of `retry` and `retryable`, which `until` takes too. Times are in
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
   * The time from the end of one attempt to the start of the next, at least 1.
   * A function may be async, and may return `false` to give up.
   *
   * @default `backoff()` for `retry`, 0 for `until`
   */
  wait?: number | WaitFunction<T> | undefined;
  /**
   * The maximum number of attempts, including the first.
   *
   * @default 5 for `retry`, `Infinity` for `until`
   */
  attempts?: number | undefined;
  /**
   * The time limit for the whole call.
   *
   * @default {Infinity}
   */
  duration?: number | undefined;
  /**
   * If true, `duration` interrupts nothing: the call ends when an attempt fails
   * after the time limit.
   *
   * @default {false}
   */
  overshoot?: boolean | undefined;
  /**
   * The time limit for one attempt. An attempt that exceeds it is aborted with
   * a `TimeoutError`, and retried without calling `retryIf`.
   *
   * @default {Infinity}
   */
  attemptTimeout?: number | undefined;
  /**
   * If false, an attempt that reaches `attemptTimeout` ends the call with its
   * `TimeoutError`. Use it for work that must not run twice.
   *
   * @default {true}
   */
  retryOnTimeout?: boolean | undefined;
  /**
   * Decides whether to retry after an error, and may be async. If it declines,
   * the call rejects with that error.
   *
   * @default always for `retry`, never for `until`
   */
  retryIf?:
    | ((error: unknown, context: { attempt: number }) => unknown)
    | undefined;
  /** Runs before each wait, and is awaited. Its error rejects the call. */
  onRetry?:
    | ((retry: FailedAttempt<T> & TaskContext & { wait: number }) => unknown)
    | undefined;
  /**
   * Receives each value that is not returned to the caller, exactly once, even
   * after the call has settled. It is not awaited, and its error is reported as
   * uncaught.
   */
  // A method's parameter is bivariant, which makes `UntilOptions<T>` assignable
  // to `RetryOptions<T>`. Bivariance would also widen the inferred result of a
  // call, so `RetryCallOptions` and `UntilOptions` redeclare this option.
  onDiscard?: { take(value: Value): unknown }["take"] | undefined;
  /**
   * If true, an abandoned attempt must settle before the next attempt starts or
   * the call settles.
   *
   * @default {false}
   */
  drain?: boolean | undefined;
  /**
   * Applies a concurrency limit or a rate limit to each attempt. Time in its
   * queue counts toward `duration`, but not toward `attemptTimeout`. If the
   * limiter rejects an attempt, the call rejects with that error.
   */
  limiter?: AnyLimiter | undefined;
  /**
   * The cost of each attempt in the limiter's rate limit.
   *
   * @default {1}
   */
  cost?: number | undefined;
  /** The priority of each attempt in the limiter's queue. Higher goes first. */
  priority?: number | undefined;
  /** A shared retry budget. When it is empty, the call is out of attempts. */
  budget?: RetryBudget | undefined;
  /**
   * A circuit breaker, which judges each attempt. If it is open, or would still be
   * after the wait, the call rejects with `CircuitOpenError`.
   */
  breaker?: CircuitBreaker | undefined;
  /** Names the call in the events of `observe`. */
  name?: string | undefined;
  /** A label that opens the message of `UntilError` and `TimeoutError`. */
  message?: string | undefined;
  /**
   * If true, timers do not keep the process alive.
   *
   * @default {false}
   */
  unref?: boolean | undefined;
  /** Rejects the call with its reason, and aborts the work in flight. */
  signal?: AbortSignal | undefined;
}

/**
 * The options of one call of `retry` or `retryable`, whose function resolves
 * with `Value`. To declare options that calls share, use `RetryOptions`.
 */
export interface RetryCallOptions<Value> extends RetryOptions<never, Value> {
  /** Receives each value that is not returned to the caller, exactly once. */
  onDiscard?: ((value: Value) => unknown) | undefined;
}

/** `T` without its falsy members. */
export type Truthy<T> = Exclude<T, false | 0 | 0n | "" | null | undefined>;

/** A promise class, such as Bluebird. */
export type PromiseClass = new (
  executor: (
    resolve: (value: unknown) => void,
    reject: (reason: unknown) => void,
  ) => void,
) => PromiseLike<unknown>;

/** The details that `onError` receives when `until` gives up. */
export interface GivenUp<T> {
  /** Which limit was reached: the attempts or the time. */
  errorType: "retries" | "duration";
  /**
   * Rejects the call.
   *
   * @param error The error that replaces the `UntilError`.
   */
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
  /** Receives each value that is not returned to the caller, as for `retry`. */
  onDiscard?: ((value: T) => unknown) | undefined;
  /** Another name for `attempts`, so it counts all calls, the first too. */
  retries?: number | undefined;
  /**
   * How many of the last values the error keeps.
   *
   * @default {0}
   */
  captureResults?: number | undefined;
  /**
   * Replaces the default error, by calling `reject` or by throwing. If it
   * finishes without doing either, the default error is used.
   */
  onError?:
    | ((givenUp: GivenUp<T>, options: UntilOptions<T>) => unknown)
    | undefined;
  /** A promise class of which the result is an instance. */
  Promise?: PromiseClass | undefined;
  /** Another name for `Promise`. */
  promise?: PromiseClass | undefined;
}
