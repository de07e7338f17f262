import type { AttemptContext, Truthy } from "../core/attempt_types.ts";
import type { ValueOrPromise } from "../core/value_or_promise.ts";

/**
 * Retries a function until an assertion passes. A builder is mutable and
 * reusable. It runs nothing until it is awaited or given an assertion.
 *
 * @example
 * ```ts
 * import { retry, type RetryBuilder } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * let count = 0;
 * const counter: RetryBuilder<number> = retry(() => ++count).withRetryDelay(1);
 * assertEquals(await counter.until((value) => assertEquals(value, 3)), 3);
 * ```
 */
export interface RetryBuilder<T> extends PromiseLike<T> {
  /**
   * Sets the function to retry.
   *
   * @param fn The function to call on each attempt.
   * @returns This builder, typed by the function's result.
   * @throws `TypeError` if `fn` is not a function.
   */
  fn<Result>(
    fn: (context: AttemptContext) => ValueOrPromise<Result>,
  ): RetryBuilder<Awaited<Result>>;
  /**
   * Sets the minimum time to keep trying. It is converted to
   * `ceil(timeout / max(delay, 1)) + 1` attempts, and interrupts none of them.
   *
   * @param ms The time in milliseconds.
   * @returns This builder.
   * @throws `TypeError` or `RangeError` if `ms` is not a number, 0 or more.
   */
  withTimeout(ms: number): this;
  /**
   * Sets the wait between attempts.
   *
   * @param ms The wait in milliseconds.
   * @returns This builder.
   * @throws `TypeError` or `RangeError` if `ms` is not a number, 0 or more.
   */
  withRetryDelay(ms: number): this;
  /**
   * Sets a signal that rejects the call with its reason.
   *
   * @param signal The signal, or `undefined` to remove it.
   * @returns This builder.
   * @throws `TypeError` if `signal` is not an `AbortSignal`.
   */
  withSignal(signal: AbortSignal | undefined): this;
  /**
   * Sets a hard deadline, which interrupts an attempt with `TimeoutError`.
   *
   * @param ms Milliseconds from the start of the call.
   * @returns This builder.
   * @throws `TypeError` or `RangeError` if `ms` is not a number, 0 or more.
   */
  withDeadline(ms: number): this;
  /**
   * Retries until a value passes the assertion.
   *
   * @param assertion Fails by throwing or by returning `false`. It may be async.
   * @returns The first value that passes.
   * @throws The last error when the attempts run out, a `TimeoutError` at the
   * deadline, or the signal's reason.
   */
  until(assertion: (value: T) => unknown): Promise<T>;
  /**
   * Checks that the value of every attempt passes the assertion.
   *
   * @param assertion Fails by throwing or by returning `false`. It may be async.
   * @returns The last value.
   * @throws The first error, a `TimeoutError` at the deadline, or the signal's
   * reason.
   */
  ensure(assertion: (value: T) => unknown): Promise<T>;
  /**
   * Retries until a value passes a type guard.
   *
   * @param predicate A type guard for the value.
   * @returns The first value that passes, narrowed.
   * @throws The last error when the attempts run out, a `TimeoutError` at the
   * deadline, or the signal's reason.
   */
  untilTruthy<Narrowed extends T>(
    predicate: (value: T) => value is Narrowed,
  ): Promise<Narrowed>;
  /**
   * Retries until a value is truthy.
   *
   * @param predicate `Boolean`, which is also the default.
   * @returns The first truthy value.
   * @throws The last error when the attempts run out, a `TimeoutError` at the
   * deadline, or the signal's reason.
   */
  untilTruthy(predicate?: typeof Boolean): Promise<Truthy<T>>;
  /**
   * Retries until the predicate returns a truthy result.
   *
   * @param predicate Tests a value, and may be async. By default the value
   * itself must be truthy.
   * @returns The first value that passes.
   * @throws The last error when the attempts run out, a `TimeoutError` at the
   * deadline, or the signal's reason.
   */
  untilTruthy(predicate?: (value: T) => unknown): Promise<T>;
  /**
   * Checks that the value of every attempt passes a type guard.
   *
   * @param predicate A type guard for the value.
   * @returns The last value, narrowed.
   * @throws The first error, a `TimeoutError` at the deadline, or the signal's
   * reason.
   */
  ensureTruthy<Narrowed extends T>(
    predicate: (value: T) => value is Narrowed,
  ): Promise<Narrowed>;
  /**
   * Checks that the value of every attempt is truthy.
   *
   * @param predicate `Boolean`, which is also the default.
   * @returns The last value.
   * @throws The first error, a `TimeoutError` at the deadline, or the signal's
   * reason.
   */
  ensureTruthy(predicate?: typeof Boolean): Promise<Truthy<T>>;
  /**
   * Checks that the predicate returns a truthy result on every attempt.
   *
   * @param predicate Tests a value, and may be async. By default the value
   * itself must be truthy.
   * @returns The last value.
   * @throws The first error, a `TimeoutError` at the deadline, or the signal's
   * reason.
   */
  ensureTruthy(predicate?: (value: T) => unknown): Promise<T>;
  /**
   * Starts the call, as awaiting the builder does, and handles a rejection.
   *
   * @param onError Receives the error of the call.
   * @returns The value of the call, or the result of `onError`.
   * @throws Whatever `onError` throws.
   */
  catch<Caught = never>(
    onError?: ((error: unknown) => Caught | PromiseLike<Caught>) | null,
  ): Promise<T | Caught>;
  /**
   * Starts the call, as awaiting the builder does, and then calls `onSettled`.
   *
   * @param onSettled Runs when the call has resolved or rejected.
   * @returns The value of the call.
   * @throws The error of the call, or whatever `onSettled` throws.
   */
  finally(onSettled?: (() => void) | null): Promise<T>;
}
