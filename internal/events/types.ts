import type { CircuitState } from "../core/breaker_types.ts";

/**
 * What a listener of `observe` receives. `name` is the `name` option of the call,
 * limiter or breaker. Times are milliseconds. `error` is passed as it is, and may
 * hold secrets.
 *
 * @example
 * ```ts
 * import { observe, type ObservedEvent, retry } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const events: ObservedEvent[] = [];
 * const stop = observe((event) => events.push(event));
 * await retry(() => "done", { name: "users" });
 * stop();
 * assertEquals(events.map(({ type }) => type), ["attempt", "call"]);
 * ```
 */
export type ObservedEvent =
  | {
    /** An attempt has ended, or has been abandoned. */
    type: "attempt";
    name: string | undefined;
    /** The number of the attempt, starting at 1. */
    attempt: number;
    /** How long the attempt ran. */
    ms: number;
    /** The wait before it, without any time in a limiter's queue. */
    waitedMs: number;
    /** A result that is not accepted is a "failure" too, with no `error`. */
    outcome: "success" | "failure" | "timeout" | "aborted";
    error: unknown;
    /** In `retryingFetch`, the status of the response, if there was one. */
    status?: number;
  }
  | {
    /** A call of `retry`, `until`, `retryingFetch` or a breaker has ended. */
    type: "call";
    name: string | undefined;
    /** How many attempts started. */
    attempts: number;
    /** How long the call took, with its waits and queueing. */
    ms: number;
    /**
     * - "exhausted": no attempts were left.
     * - "timeout": `duration` passed.
     * - "declined": a rule, a hook or `retryOnTimeout` forbade a retry.
     * - "budget": the retry budget was empty.
     * - "refused": the limiter or the breaker did not let an attempt start.
     */
    outcome:
      | "success"
      | "exhausted"
      | "timeout"
      | "declined"
      | "budget"
      | "refused"
      | "aborted";
    /** What the call rejects with. */
    error: unknown;
    /** In `retryingFetch`, the status of the last attempt's response, if any. */
    status?: number;
  }
  | {
    /** A limiter's task has started, or has been rejected without starting. */
    type: "task";
    name: string | undefined;
    queuedMs: number;
    outcome: "started" | "rejected";
    error: unknown;
  }
  | {
    /** A limiter has been paused, or resumed. */
    type: "pause";
    name: string | undefined;
    /** The length of the pause, or 0 for `resume`. */
    ms: number;
  }
  | {
    /** A circuit breaker has changed its state. */
    type: "breaker";
    name: string | undefined;
    state: CircuitState;
    /** The error that opened it. A response that did is left out. */
    error: unknown;
  };
