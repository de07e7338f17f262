import type { Disposal } from "../runtime/disposal.ts";
import type {
  CompareOptions,
  DeferOptions,
  EmitsOptions,
  EventName,
  ValueOptions,
} from "./options.ts";

/**
 * Controls the calls that `defer` has queued. Disposing of it cancels it.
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
   * It never causes an unhandled rejection. With `whenever` it stands for the
   * calls that are in the queue, and is resolved if there are none.
   */
  readonly ready: Promise<void>;
  /** The number of queued calls. */
  readonly pending: number;
  /**
   * Replays the queued calls at once, whether or not the condition is met.
   *
   * @returns Nothing. The calls have run by the time that it returns.
   */
  flush(): void;
  /**
   * Drops the queued calls, and restores the object.
   *
   * @param reason What `ready` and the calls reject with. Default: an
   * `AbortError`.
   * @returns Nothing.
   */
  cancel(reason?: unknown): void;
}

/**
 * The conditions on a value. They are tested when set, at each call, at the `on`
 * events, and every `poll` milliseconds.
 */
export interface ValueConditions<Value, Result> {
  /**
   * Waits until the value equals `expected`.
   *
   * @param expected The value to wait for.
   * @param options When to test the condition, and how to compare.
   * @returns The gate.
   * @throws `TypeError` if an argument is invalid, or the gate already has a
   * condition.
   * @throws `RangeError` if `poll` is negative or `NaN`.
   */
  is(expected: unknown, options?: CompareOptions): Result;
  /**
   * Waits until the value differs from `expected`.
   *
   * @param expected The value that keeps the gate closed.
   * @param options When to test the condition, and how to compare.
   * @returns The gate.
   * @throws `TypeError` if an argument is invalid, or the gate already has a
   * condition.
   * @throws `RangeError` if `poll` is negative or `NaN`.
   */
  isnt(expected: unknown, options?: CompareOptions): Result;
  /**
   * Waits until the value, a function, returns or resolves with `expected`. It
   * is called with the object that has it as `this`.
   *
   * @param expected The result to wait for.
   * @param options When to test the condition, and how to compare.
   * @returns The gate.
   * @throws `TypeError` if the value is not a function, an argument is invalid,
   * or the gate already has a condition.
   * @throws `RangeError` if `poll` is negative or `NaN`.
   */
  returns(expected: unknown, options?: CompareOptions): Result;
  /**
   * Waits until the value passes a predicate.
   *
   * @param predicate Returns or resolves with a truthy value to open the gate.
   * @param options When to test the condition.
   * @returns The gate.
   * @throws `TypeError` if an argument is invalid, or the gate already has a
   * condition.
   * @throws `RangeError` if `poll` is negative or `NaN`.
   */
  satisfies(
    predicate: (value: Value) => unknown,
    options?: ValueOptions,
  ): Result;
}

/** The conditions of `until`: those on a value, and two that are met only once. */
export interface Conditions<Value, Result>
  extends ValueConditions<Value, Result> {
  /**
   * Waits until the value, an `EventEmitter` or `EventTarget`, emits an event.
   *
   * @param event The event that opens the gate.
   * @param options The events that drop the calls instead.
   * @returns The gate.
   * @throws `TypeError` if the value is not an emitter, an argument is invalid,
   * or the gate already has a condition.
   */
  emits(event: EventName, options?: EmitsOptions): Result;
  /**
   * Waits until the value, a promise, resolves. If it rejects, the calls are
   * dropped.
   *
   * @returns The gate.
   * @throws `TypeError` if the value is not a promise, or the gate already has
   * a condition.
   */
  resolves(): Result;
}

/**
 * A predicate for `defer.extend`. It has the type of a method, so that it may
 * declare narrower parameter types than `unknown`.
 */
export type CustomCondition = {
  test(
    actual: unknown,
    expected: unknown,
    options: Record<string, unknown>,
  ): unknown;
}["test"];

/** The chain methods for the conditions that `defer.extend` has added. */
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

/** The type at a dotted path, or `unknown` if it cannot be determined. */
export type At<T, Path extends string> = T extends null | undefined ? undefined
  : Path extends `${infer Key}.${infer Rest}` ? At<At<T, Key>, Rest>
  : Path extends keyof T ? T[Path]
  : unknown;

/** A gate that is already queueing calls, and still needs its condition. */
export interface Deferral<Result, Added> {
  /**
   * Starts a condition that opens the gate once, and then restores the object.
   *
   * @param subject The value that the condition is about.
   * @returns The conditions, one of which ends the chain.
   * @throws `TypeError` if the gate already has a condition.
   */
  until<Subject>(
    subject: Subject,
  ): Conditions<Subject, Result> & AddedConditions<Added, Result>;
  /**
   * Starts a condition that opens the gate once, on the value at a path. The
   * path is read again at each test.
   *
   * @param subject The object at which the path starts, and which emits the
   * `on` and `failOn` events.
   * @param path A dotted path, such as `"state.phase"`.
   * @returns The conditions, one of which ends the chain.
   * @throws `TypeError` if `path` is not a string, or the gate already has a
   * condition.
   */
  until<Subject, Path extends string>(
    subject: Subject,
    path: Path | undefined,
  ): Conditions<At<Subject, Path>, Result> & AddedConditions<Added, Result>;
  /**
   * Starts a condition that closes the gate again whenever it is not met.
   *
   * @param subject The value that the condition is about.
   * @returns The conditions, one of which ends the chain.
   * @throws `TypeError` if the gate already has a condition.
   */
  whenever<Subject>(
    subject: Subject,
  ): ValueConditions<Subject, Result> & AddedConditions<Added, Result>;
  /**
   * Starts a condition that closes the gate again whenever it is not met, on
   * the value at a path. The path is read again at each test.
   *
   * @param subject The object at which the path starts, and which emits the
   * `on` and `failOn` events.
   * @param path A dotted path, such as `"state.phase"`.
   * @returns The conditions, one of which ends the chain.
   * @throws `TypeError` if `path` is not a string, or the gate already has a
   * condition.
   */
  whenever<Subject, Path extends string>(
    subject: Subject,
    path: Path | undefined,
  ):
    & ValueConditions<At<Subject, Path>, Result>
    & AddedConditions<Added, Result>;
}

/** The names of an object's methods. */
export type MethodName<T> =
  & keyof T
  & (string | symbol)
  & keyof {
    [
      K in keyof T & (string | symbol) as NonNullable<T[K]> extends
        (...args: never) => unknown ? K
        : never
    ]: unknown;
  };

/** The type of `defer` with custom conditions, as `defer.extend` returns it. */
export interface Defer<Added = unknown> {
  /**
   * Queues the calls of one or more methods until a condition is met.
   *
   * @param object The object whose methods are replaced while the gate is
   * active.
   * @param names The name of a method, or a list of names.
   * @param options The timeout, the queue limit, a signal and hooks.
   * @returns A chain that continues with `until` or `whenever`.
   * @throws `TypeError` if an argument is invalid, or a method cannot be
   * replaced.
   * @throws `RangeError` if `duration` or `maxPending` is out of range.
   */
  <T extends object>(
    object: T,
    names: MethodName<T> | readonly MethodName<T>[],
    options?: DeferOptions,
  ): Deferral<Gate, Added>;
  /**
   * Queues the calls of methods of an object whose type is generic, as `this` is
   * in a class. The method names are taken from the type's constraint.
   *
   * @param object The object whose methods are replaced while the gate is active.
   * @param names The name of a method, or a list of names.
   * @param options The timeout, the queue limit, a signal and hooks.
   * @returns A chain that continues with `until` or `whenever`.
   * @throws `TypeError` if an argument is invalid, or a method cannot be
   * replaced.
   * @throws `RangeError` if `duration` or `maxPending` is out of range.
   */
  <
    T extends
      & object
      & { [Key in Name]?: ((...args: never) => unknown) | null | undefined },
    Name extends keyof T & (string | symbol),
  >(
    object: T,
    names: Name | readonly Name[],
    options?: DeferOptions,
  ): Deferral<Gate, Added>;
  /**
   * Queues the calls of a function until a condition is met. The gate is itself
   * the deferred function, and always returns a promise.
   *
   * @param fn The function to defer. If it is overloaded, the gate has the type
   * of its last overload.
   * @param options The timeout, the queue limit, a signal and hooks.
   * @returns A chain that continues with `until` or `whenever`.
   * @throws `TypeError` if an option is invalid.
   * @throws `RangeError` if `duration` or `maxPending` is out of range.
   */
  <This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options?: DeferOptions,
  ): Deferral<
    Gate & ((this: This, ...args: Args) => Promise<Awaited<Result>>),
    Added
  >;
  /**
   * Adds custom conditions, for the whole process.
   *
   * @param conditions A predicate for each name. It receives the value, the
   * argument of the condition, and its options.
   * @returns `defer`, typed with the new conditions.
   * @throws `TypeError` if a condition is not a function, or has a built-in
   * name.
   */
  extend<More extends Record<string, CustomCondition>>(
    conditions: More,
  ): Defer<Added & More>;
}
