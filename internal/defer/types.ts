import type { Disposal } from "../runtime/disposal.ts";
import type {
  CompareOptions,
  DeferOptions,
  EmitsOptions,
  EventName,
  ValueOptions,
} from "./options.ts";

/**
 * Controls the calls that `defer` holds. Disposing of it cancels it.
 *
 * @example
 * ```ts
 * import { defer, type Gate } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const list = [1];
 * const gate: Gate = defer(list, "push").until(false).is(true);
 * list.push(2);
 * assertEquals([gate.pending, [...list]], [1, [1]]);
 * gate.flush();
 * assertEquals([gate.pending, list], [0, [1, 2]]);
 * ```
 */
export interface Gate extends Disposal {
  /**
   * Resolves once the calls have replayed, and rejects if they are dropped.
   * Leaving it unobserved is safe. With `whenever` it stands for the calls that
   * are held now, and is resolved if there are none.
   */
  readonly ready: Promise<void>;
  /** How many calls are held. */
  readonly pending: number;
  /** Replays the calls now, whatever the condition says. */
  flush(): void;
  /** Drops the calls, and restores the object. Default reason: an `AbortError`. */
  cancel(reason?: unknown): void;
}

/**
 * The conditions on a value. They are tested when set, at each call, at the `on`
 * events, and every `poll` milliseconds.
 */
export interface ValueConditions<Value, Result> {
  /** The value is `expected`. */
  is(expected: unknown, options?: CompareOptions): Result;
  /** The value is not `expected`. */
  isnt(expected: unknown, options?: CompareOptions): Result;
  /** The value, called with its owner as `this`, gives `expected`. */
  returns(expected: unknown, options?: CompareOptions): Result;
  /** The predicate, which may be async, holds for the value. */
  satisfies(
    predicate: (value: Value) => unknown,
    options?: ValueOptions,
  ): Result;
}

/** The conditions of `until`: those on a value, and two that hold only once. */
export interface Conditions<Value, Result>
  extends ValueConditions<Value, Result> {
  /** The value, an EventEmitter or EventTarget, emits the event. */
  emits(event: EventName, options?: EmitsOptions): Result;
  /** The value, a promise, resolves. If it rejects, the gate is cancelled. */
  resolves(): Result;
}

/**
 * A condition for `defer.extend`. Taken from a method, so that it may declare
 * narrower types than `unknown`.
 */
export type CustomCondition = {
  test(
    actual: unknown,
    expected: unknown,
    options: Record<string, unknown>,
  ): unknown;
}["test"];

/** The methods that added conditions become. */
export type AddedConditions<Added, Result> = {
  [Name in keyof Added]: Added[Name] extends
    (actual: never, ...rest: infer Rest) => unknown ? (
      ...args: [
        ...first:
          (Rest extends [infer Expected, ...unknown[]] ? [expected: Expected]
            : [expected?: Rest[0]]),
        options?:
          & ValueOptions
          & (Rest extends [unknown?, (infer Own)?] ? Own : unknown),
      ]
    ) => Result
    : never;
};

/** The type at a dotted path, or `unknown` where that cannot be told. */
export type At<T, Path extends string> = T extends null | undefined ? undefined
  : Path extends `${infer Key}.${infer Rest}` ? At<At<T, Key>, Rest>
  : Path extends keyof T ? T[Path]
  : unknown;

/** Calls are being held; what remains is to say until when. */
export interface Deferral<Result, Added> {
  /** Names what the condition looks at. */
  until<Subject>(
    subject: Subject,
  ): Conditions<Subject, Result> & AddedConditions<Added, Result>;
  /** The same by a dotted path, which is read afresh at each test. */
  until<Subject, Path extends string>(
    subject: Subject,
    path: Path | undefined,
  ): Conditions<At<Subject, Path>, Result> & AddedConditions<Added, Result>;
  /** Like `until`, but the gate closes again while the condition does not hold. */
  whenever<Subject>(
    subject: Subject,
  ): ValueConditions<Subject, Result> & AddedConditions<Added, Result>;
  /** The same by a dotted path, which is read afresh at each test. */
  whenever<Subject, Path extends string>(
    subject: Subject,
    path: Path | undefined,
  ):
    & ValueConditions<At<Subject, Path>, Result>
    & AddedConditions<Added, Result>;
}

/** The names of an object's methods. */
export type MethodName<T> = {
  [K in keyof T & (string | symbol)]: NonNullable<T[K]> extends
    (...args: never) => unknown ? K
    : never;
}[keyof T & (string | symbol)];

/** `defer`, as `defer.extend` returns it. */
export interface Defer<Added = unknown> {
  /** Holds the calls of one or more methods of an object. */
  <T extends object>(
    object: T,
    names: MethodName<T> | readonly MethodName<T>[],
    options?: DeferOptions,
  ): Deferral<Gate, Added>;
  /** Holds calls for a function. The gate is itself the deferred function. */
  <This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options?: DeferOptions,
  ): Deferral<
    Gate & ((this: This, ...args: Args) => Promise<Awaited<Result>>),
    Added
  >;
  /** Adds conditions, process-wide, and returns `defer` typed with them. */
  extend<More extends Record<string, CustomCondition>>(
    conditions: More,
  ): Defer<Added & More>;
}
