import type { TaskContext } from "./context.ts";

/** Options of a limiter's `run`. */
export interface RunOptions {
  /** Rejects the call at once with its reason, and aborts the task if it runs. */
  signal?: AbortSignal | undefined;
  /**
   * How much the task counts in a `{ cost, per }` rate limit.
   *
   * @default {1}
   */
  cost?: number | undefined;
  /**
   * Higher priorities start first, and equal ones in FIFO order.
   *
   * @default {0}
   */
  priority?: number | undefined;
}

/**
 * A running task's slot in its limiter.
 *
 * @example
 * ```ts
 * import { limiter, type Place } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * using model = limiter({ rate: { cost: 1_000, per: 60_000 } });
 * const reply = ({ place }: { place: Place }) => place.charge(120);
 * await model.run(reply, { cost: 900 });
 * assertEquals(await model.run(() => "at once", { cost: 800 }), "at once");
 * ```
 */
export interface Place {
  /**
   * Replaces the task's cost in every `{ cost, per }` rate, for as long as the
   * task still counts. A lower cost frees capacity immediately, and a higher
   * one delays other tasks.
   *
   * @param cost What the task really cost.
   * @throws `TypeError` or `RangeError` if `cost` is not a finite number, 0 or more.
   */
  charge(cost: number): void;
  /**
   * The caller gets its result as usual, but the task counts as running until
   * the promise has fulfilled or rejected too.
   *
   * @param promise Settles when the work, such as reading a stream, is over.
   * @throws `TypeError` if `promise` is not a promise.
   */
  holdUntil(promise: PromiseLike<unknown>): void;
}

/**
 * What the `limiter` option takes: a `limiter()`, or an adapter for another
 * library.
 */
export interface AnyLimiter {
  /**
   * Calls `fn` when the limits allow it.
   *
   * @param fn The attempt.
   * @param options The attempt's signal and cost, and its priority if it has one.
   * @returns A promise that settles as `fn` does. Rejecting it without calling
   * `fn` ends the retrying call with that error.
   */
  run(
    fn: (context: TaskContext) => Promise<unknown>,
    options: { signal: AbortSignal; cost: number; priority?: number },
  ): PromiseLike<unknown>;
}
