import type { TaskContext } from "./context.ts";

/** Options of a limiter's `run`. */
export interface RunOptions {
  /** Rejects the call at once with its reason, and aborts the task if it runs. */
  signal?: AbortSignal | undefined;
  /** What the task takes of a `{ cost, per }` rate. Default: 1. */
  cost?: number | undefined;
  /** The highest starts first, and equals in the order they came. Default: 0. */
  priority?: number | undefined;
}

/**
 * A task's place in its limiter.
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
   * task still counts. Less makes room at once, and more holds others back.
   */
  charge(cost: number): void;
  /**
   * The caller gets its result as usual, but the task counts as running until
   * the promise has settled too, either way.
   */
  holdUntil(promise: PromiseLike<unknown>): void;
}

/**
 * What the `limiter` option takes: a `limiter()`, or an adapter onto another.
 */
export interface AnyLimiter {
  /** Calls `fn` when it may start, and settles as it does. Rejects to refuse. */
  run(
    fn: (context: TaskContext) => Promise<unknown>,
    options: { signal: AbortSignal; cost: number; priority?: number },
  ): PromiseLike<unknown>;
}
