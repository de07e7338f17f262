/**
 * Queue calls until something is ready, then replay them in order.
 *
 * @example
 * ```ts
 * import defer from "@bide/async/defer";
 * import { assertEquals } from "@std/assert";
 *
 * const config = { loaded: false };
 * const greet = defer((name: string) => `Hello, ${name}`)
 *   .until(config, "loaded").is(true, { poll: 5 });
 *
 * const greeting = greet("Ada");
 * config.loaded = true;
 * assertEquals(await greeting, "Hello, Ada");
 * ```
 *
 * @module
 */

import { noop } from "./internal/core/outcome.ts";
import type { AnyFunction } from "./internal/core/wrapper.ts";
import { addGateMembers, createDeferral } from "./internal/defer/builder.ts";
import {
  type ConditionRegistry,
  createConditionRegistry,
  registerCustomConditions,
} from "./internal/defer/conditions.ts";
import { GateStateMachine } from "./internal/defer/gate_state_machine.ts";
import {
  createGatedFunction,
  forwardCall,
} from "./internal/defer/gated_function.ts";
import { isMethodKey, patchMethods } from "./internal/defer/method_patch.ts";
import {
  DEFER_ACTION,
  type DeferOptions,
  parseDeferConfig,
} from "./internal/defer/options.ts";
import type {
  CustomCondition,
  Defer,
  Deferral,
  Gate,
  MethodName,
} from "./internal/defer/types.ts";
import { isObject, throwInvalid } from "./internal/validation/check.ts";

export type { Disposal } from "./internal/runtime/disposal.ts";
export type {
  CompareOptions,
  DeferOptions,
  EmitsOptions,
  EventName,
  HeldCall,
  ValueOptions,
} from "./internal/defer/options.ts";
export type {
  AddedConditions,
  At,
  Conditions,
  CustomCondition,
  Defer,
  Deferral,
  Gate,
  MethodName,
  ValueConditions,
} from "./internal/defer/types.ts";

/**
 * Queues the calls of one or more methods until a condition is met. They are
 * then replayed synchronously, once, in the order in which they were made.
 * Continue the chain with `until` for a gate that opens once and restores the
 * object, or with `whenever` for one that closes again.
 *
 * | Main option  | Meaning                                       | Default |
 * | ------------ | --------------------------------------------- | ------- |
 * | `duration`   | How many milliseconds the gate may be closed  | none    |
 * | `maxPending` | How many calls may be queued                  | 100,000 |
 * | `promises`   | A queued method call returns a promise        | false   |
 * | `signal`     | Cancels the gate                              |         |
 *
 * {@linkcode DeferOptions} has the rest, such as `onDrop`.
 *
 * @example
 * ```ts
 * import { defer } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const sent: string[] = [];
 * const socket = Object.assign(new EventTarget(), {
 *   send: (text: string) => void sent.push(text),
 * });
 *
 * const gate = defer(socket, "send").until(socket).emits("open");
 * socket.send("queued until open");
 * assertEquals(sent, []);
 *
 * socket.dispatchEvent(new Event("open"));
 * await gate.ready;
 * assertEquals(sent, ["queued until open"]);
 * ```
 *
 * @param object The object whose methods are replaced while the gate is active.
 * @param names The name of a method, or a list of names.
 * @param options The timeout, the queue limit, a signal and hooks.
 * @returns A chain that continues with `until` or `whenever`.
 * @throws `TypeError` if an argument is invalid, or a method cannot be
 * replaced.
 * @throws `RangeError` if `duration` or `maxPending` is out of range.
 */
export function defer<T extends object>(
  object: T,
  names: MethodName<T> | readonly MethodName<T>[],
  options?: DeferOptions,
): Deferral<Gate, unknown>;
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
export function defer<
  T extends
    & object
    & { [Key in Name]?: ((...args: never) => unknown) | null | undefined },
  Name extends keyof T & (string | symbol),
>(
  object: T,
  names: Name | readonly Name[],
  options?: DeferOptions,
): Deferral<Gate, unknown>;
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
export function defer<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: DeferOptions,
): Deferral<
  Gate & ((this: This, ...args: Args) => Promise<Awaited<Result>>),
  unknown
>;
export function defer(
  target: unknown,
  namesOrOptions?: unknown,
  options?: DeferOptions,
): object {
  const hasMethodNames = isMethodKey(namesOrOptions) ||
    Array.isArray(namesOrOptions);
  return typeof target === "function" && !hasMethodNames
    ? deferFunction(
      target as AnyFunction,
      namesOrOptions as DeferOptions | undefined,
    )
    : deferMethods(target, namesOrOptions, options);
}

/** Queues calls until something is ready, and then replays them. */
export declare namespace defer {
  /**
   * Adds custom conditions, for the whole process.
   *
   * @param conditions A predicate for each name. It receives the value, the
   * argument of the condition, and its options.
   * @returns `defer`, typed with the new conditions.
   * @throws `TypeError` if a condition is not a function, or has a built-in
   * name.
   */
  export function extend<More extends Record<string, CustomCondition>>(
    conditions: More,
  ): Defer<More>;
}

// A bundler keeps `defer.extend` if it keeps this registry, and only then.
const conditions = /* @__PURE__ */ createExtensibleRegistry();

function createExtensibleRegistry(): ConditionRegistry {
  const registry = createConditionRegistry();
  Object.assign(defer, {
    extend(custom: Record<string, CustomCondition>) {
      registerCustomConditions(registry, custom);
      return defer;
    },
  });
  return registry;
}

export default defer;

function deferFunction(
  fn: AnyFunction,
  options: DeferOptions | undefined,
): object {
  const gate = new GateStateMachine(parseDeferConfig(options), forwardCall);
  gate.start(noop);
  const gated = createGatedFunction({
    gate,
    kind: "function",
    name: fn.name,
    target: fn,
  });
  return createDeferral(gate, addGateMembers(gated, gate), conditions);
}

function deferMethods(
  owner: unknown,
  names: unknown,
  options: DeferOptions | undefined,
): object {
  if (!isObject(owner) && typeof owner !== "function") {
    throwInvalid(DEFER_ACTION, "target", "an object or a function", owner);
  }
  const gate = new GateStateMachine(parseDeferConfig(options), forwardCall);
  const restoreMethods = patchMethods(
    owner,
    names,
    (name, target) =>
      createGatedFunction({ gate, kind: "method", name, target, owner }),
  );
  gate.start(restoreMethods);
  return createDeferral(gate, addGateMembers({}, gate), conditions);
}
