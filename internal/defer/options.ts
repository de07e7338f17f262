import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkSignal,
} from "../validation/check.ts";
import { checkOptions } from "../validation/options.ts";
import { extendTable, type OptionTable } from "../validation/option_table.ts";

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
   * a `TimeoutError`.
   *
   * @default none
   */
  duration?: number | undefined;
  /**
   * Whether a queued method call returns a promise of its result.
   *
   * @default {false}
   */
  promises?: boolean | undefined;
  /**
   * The maximum length of the queue. A call beyond it gets a `RangeError`.
   *
   * @default {100_000}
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
  /**
   * The polling interval, in milliseconds.
   *
   * @default no polling
   */
  poll?: number | undefined;
  /** Events at which the condition is tested. */
  on?: EventName | readonly EventName[] | undefined;
  /**
   * Whether an error from the condition means "not yet".
   *
   * @default never
   */
  retryIf?: ((error: unknown) => unknown) | undefined;
}

/** Options of `is`, `isnt` and `returns`. */
export interface CompareOptions extends ValueOptions {
  /**
   * Whether to use deep equality in place of `===`.
   *
   * @default {false}
   */
  deep?: boolean | undefined;
}

const DEFER_ADVICE = {
  duration: "the 'duration' of defer()",
  attempts: "the 'duration' of defer()",
  signal: "the 'signal' of defer()",
  onError: "the 'onError' of defer()",
  onDrop: "the 'onDrop' of defer()",
  promises: "the 'promises' of defer()",
  maxPending: "the 'maxPending' of defer()",
  wait: "the condition's 'poll'",
  retryIf: "the 'retryIf' of is() and the like",
  poll: "the 'poll' of is() and the like",
  on: "the 'on' of is() and the like",
  failOn: "the 'failOn' of is() and the like",
  deep: "the 'deep' of is() and the like",
};

const DEFER_OPTIONS: OptionTable<keyof DeferOptions> = {
  accepted: {
    signal: true,
    duration: true,
    promises: true,
    maxPending: true,
    onDrop: true,
    onError: true,
  },
  advice: DEFER_ADVICE,
};

export const PREDICATE_OPTIONS: OptionTable<keyof ValueOptions> = {
  accepted: { poll: true, on: true, failOn: true, retryIf: true },
  advice: DEFER_ADVICE,
};

export const COMPARISON_OPTIONS: OptionTable<keyof CompareOptions> =
  /* @__PURE__ */ extendTable<keyof CompareOptions, keyof ValueOptions>(
    PREDICATE_OPTIONS,
    { deep: true },
  );

export const EMITS_OPTIONS: OptionTable<keyof EmitsOptions> = {
  accepted: { failOn: true },
  advice: DEFER_ADVICE,
  rejected: [],
};

export const RESOLVES_OPTIONS: OptionTable<never> = {
  accepted: {},
  advice: DEFER_ADVICE,
  rejected: [],
};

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
