import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkSignal,
} from "../validation/check.ts";
import { DEFER_OPTIONS } from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";

/** A call that was held. */
export interface HeldCall {
  /** The name of the method, or of the deferred function. */
  method: string | symbol;
  /** Its arguments. */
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
  /** Cancels the gate, with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Drops the calls with `TimeoutError` after holding for this many milliseconds. */
  duration?: number | undefined;
  /** A held method returns a promise of its real result. Default: false. */
  promises?: boolean | undefined;
  /** Most calls held; one more gets a `RangeError`. Default: 100,000. */
  maxPending?: number | undefined;
  /** Gets the calls that will never run, if there are any, and why. */
  onDrop?: ((calls: HeldCall[], reason: unknown) => void) | undefined;
  /** Gets the error of a replayed call that has no promise. */
  onError?: ((error: unknown, call: HeldCall) => void) | undefined;
}

/** The name of an event. */
export type EventName = string | symbol | number;

/** Options of `emits`. */
export interface EmitsOptions {
  /** Events that drop the held calls, with the event's error as the reason. */
  failOn?: EventName | readonly EventName[] | undefined;
}

/**
 * Options of a condition on a value. Its events are those of the subject, and
 * not of the value at the path.
 */
export interface ValueOptions extends EmitsOptions {
  /** Also test at this interval, in milliseconds, and not only at each call. */
  poll?: number | undefined;
  /** Also test at these events. */
  on?: EventName | readonly EventName[] | undefined;
  /** Whether an error from the condition means "not yet". Default: never. */
  retryIf?: ((error: unknown) => unknown) | undefined;
}

/** Options of a condition that compares. */
export interface CompareOptions extends ValueOptions {
  /** Compare by structure, and not with `===`. Default: false. */
  deep?: boolean | undefined;
}

export const DEFER_ACTION = "defer";

/** Checked options, with every default filled in. */
export interface DeferConfig extends DeferOptions {
  duration: number;
  promises: boolean;
  maxPending: number;
}

export function parseDeferConfig(options: DeferOptions = {}): DeferConfig {
  checkOptions(DEFER_ACTION, options, DEFER_OPTIONS);
  const { duration = Infinity, promises = false, maxPending = 1e5 } = options;
  const { signal, onDrop, onError } = options;
  checkSignal(DEFER_ACTION, signal);
  checkMilliseconds(DEFER_ACTION, "duration", duration);
  checkBoolean(DEFER_ACTION, "promises", promises);
  checkLimit(DEFER_ACTION, "maxPending", maxPending);
  if (onDrop !== undefined) checkFunction(DEFER_ACTION, "onDrop", onDrop);
  if (onError !== undefined) checkFunction(DEFER_ACTION, "onError", onError);
  return { signal, duration, promises, maxPending, onDrop, onError };
}
