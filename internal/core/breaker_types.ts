import type { TaskContext } from "./context.ts";
import type { AttemptEnd } from "./endings.ts";
import type { ValueOrPromise } from "./value_or_promise.ts";

/** A closed breaker lets calls through, an open one none, and a half-open one a trial. */
export type CircuitState = "closed" | "open" | "half-open";

/**
 * What `circuitBreaker` returns. Its methods also work when taken off it.
 *
 * @example
 * ```ts
 * import { type CircuitBreaker, circuitBreaker } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const payments: CircuitBreaker = circuitBreaker({ failures: 1 });
 * await payments.run(() => Promise.reject(new Error("down"))).catch(String);
 * assertEquals(payments.state, "open");
 * payments.reset();
 * assertEquals(payments.state, "closed");
 * ```
 */
export interface CircuitBreaker {
  /**
   * Calls `fn` once, unless the breaker is open, and records its outcome.
   *
   * @param fn The call to the service. It receives a `signal`.
   * @param options A signal that aborts the call.
   * @returns The result of `fn`.
   * @throws `CircuitOpenError` if the breaker is open. `fn` is not called then.
   * @throws The error of `fn`, or the signal's reason.
   * @throws `TypeError` if an argument is invalid.
   */
  run<T>(
    fn: (context: TaskContext) => ValueOrPromise<T>,
    options?: { signal?: AbortSignal | undefined },
  ): Promise<Awaited<T>>;
  /** The current state. It is "half-open" as soon as the cooldown has passed. */
  readonly state: CircuitState;
  /** Closes the breaker, and forgets the outcomes so far. */
  reset(): void;
}

/** Takes the end of an admitted attempt, or nothing if it never started. */
export type ReportAttempt = (end?: AttemptEnd) => void;

/**
 * The state behind a breaker, as an attempt loop uses it. Other copies of the
 * package call these methods, so their names are fixed.
 */
export interface Circuit {
  /** Returns the error for an attempt in `afterMs`, if it would be refused. */
  refusal(afterMs: number): Error | undefined;
  /** Lets an attempt start, directly after `refusal(0)` has returned nothing. */
  admit(hasQueued: boolean): ReportAttempt;
}

/** A registered symbol lets a breaker work with any copy of the package. */
export const CIRCUIT_KEY: symbol = /* @__PURE__ */ Symbol.for(
  "@bide/async circuit",
);

export function circuitOf(breaker: unknown): Circuit | undefined {
  // A function, unlike an object, is not wrapped in a proxy by Vue.
  type Holder = Record<symbol, (() => Circuit) | undefined>;
  return (breaker as Holder | undefined)?.[CIRCUIT_KEY]?.();
}
