import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkSignal,
} from "../validation/check.ts";
import { DEFER_OPTIONS } from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";

/** A call that a gate queued, as `onDrop` and `onError` receive it. */
export interface HeldCall {
  /** The name of the method, or of the deferred function. */
  method: string | symbol;
  /** The arguments of the call. */
  args: unknown[];
}

/**
 * Options of `defer`.
 *
 * @example
 * ```ts
 * import { defer, type DeferOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const lost: unknown[] = [];
 * const options: DeferOptions = { onDrop: (calls) => lost.push(...calls) };
 * const list = [1];
 * const gate = defer(list, "push", options).until(false).is(true);
 * list.push(2);
 * gate.cancel();
 * assertEquals(lost, [{ method: "push", args: [2] }]);
 * ```
 */
export interface DeferOptions {
  /** Cancels the gate when it aborts, with the signal's reason. */
  signal?: AbortSignal | undefined;
  /**
   * The timeout, in milliseconds, after which the queued calls are dropped with
   * a `TimeoutError`. Default: none.
   */
  duration?: number | undefined;
  /** Whether a queued method call returns a promise of its result. Default: false. */
  promises?: boolean | undefined;
  /**
   * The maximum length of the queue. A call beyond it gets a `RangeError`.
   * Default: 100,000.
   */
  maxPending?: number | undefined;
  /** Receives the calls that will never run, if there are any, and the reason. */
  onDrop?: ((calls: HeldCall[], reason: unknown) => void) | undefined;
  /** Receives the error of a replayed call that did not return a promise. */
  onError?: ((error: unknown, call: HeldCall) => void) | undefined;
}

/** The name of an event. */
export type EventName = string | symbol | number;

/** Options of `emits`. */
export interface EmitsOptions {
  /** Events that drop the queued calls, with the event's error as the reason. */
  failOn?: EventName | readonly EventName[] | undefined;
}

/**
 * Options of a condition on a value. The events are emitted by the subject, and
 * not by the value at the path.
 */
export interface ValueOptions extends EmitsOptions {
  /** The polling interval, in milliseconds. Default: no polling. */
  poll?: number | undefined;
  /** Events at which the condition is tested. */
  on?: EventName | readonly EventName[] | undefined;
  /** Whether an error from the condition means "not yet". Default: never. */
  retryIf?: ((error: unknown) => unknown) | undefined;
}

/** Options of `is`, `isnt` and `returns`. */
export interface CompareOptions extends ValueOptions {
  /** Whether to use deep equality in place of `===`. Default: false. */
  deep?: boolean | undefined;
}

/** The verb in error messages, as in "Cannot defer as …". */
export const DEFER_ACTION = "defer";

const DEFAULT_MAX_PENDING = 100_000;

/** Validated options, with every default filled in. */
export interface DeferConfig extends DeferOptions {
  duration: number;
  promises: boolean;
  maxPending: number;
}

export function parseDeferConfig(options: DeferOptions = {}): DeferConfig {
  checkOptions(DEFER_ACTION, options, DEFER_OPTIONS);
  const {
    duration = Infinity,
    promises = false,
    maxPending = DEFAULT_MAX_PENDING,
    signal,
    onDrop,
    onError,
  } = options;
  checkSignal(DEFER_ACTION, signal);
  checkMilliseconds(DEFER_ACTION, "duration", duration);
  checkBoolean(DEFER_ACTION, "promises", promises);
  checkLimit(DEFER_ACTION, "maxPending", maxPending);
  if (onDrop !== undefined) checkFunction(DEFER_ACTION, "onDrop", onDrop);
  if (onError !== undefined) checkFunction(DEFER_ACTION, "onError", onError);
  return { signal, duration, promises, maxPending, onDrop, onError };
}
