/**
 * Hold calls until something is ready, then replay them in order.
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

import { isObject, throwInvalid } from "./internal/validation/check.ts";
import { noop } from "./internal/core/outcome.ts";
import type { Method } from "./internal/defer/deferred_call.ts";
import { toDeferral, toGate } from "./internal/defer/builder.ts";
import { addConditions } from "./internal/defer/conditions.ts";
import { GateStateMachine } from "./internal/defer/gate_state_machine.ts";
import {
  DEFER_ACTION,
  type DeferOptions,
  parseDeferConfig,
} from "./internal/defer/options.ts";
import { isName, patchMethods } from "./internal/defer/method_patch.ts";
import { passOn, standIn } from "./internal/defer/gated_function.ts";
import type {
  CustomCondition,
  Defer,
  Deferral,
  Gate,
  MethodName,
} from "./internal/defer/types.ts";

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
 * Holds the calls of a function, or of methods of an object, until a condition
 * holds. Then they replay synchronously, once, in the order they were made. End
 * the chain with `until` for a gate that opens once and restores the object, or
 * with `whenever` for one that closes again.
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
 * socket.send("held until open");
 * assertEquals(sent, []);
 *
 * socket.dispatchEvent(new Event("open"));
 * await gate.ready;
 * assertEquals(sent, ["held until open"]);
 * ```
 */
export function defer<T extends object>(
  object: T,
  names: MethodName<T> | readonly MethodName<T>[],
  options?: DeferOptions,
): Deferral<Gate, unknown>;
/** Holds calls for a function. The gate is itself the deferred function. */
export function defer<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: DeferOptions,
): Deferral<
  Gate & ((this: This, ...args: Args) => Promise<Awaited<Result>>),
  unknown
>;
export function defer(
  target: unknown,
  second?: unknown,
  options?: DeferOptions,
): object {
  const namesMethods = isName(second) || Array.isArray(second);
  return typeof target === "function" && !namesMethods
    ? deferFunction(target as Method, second as DeferOptions | undefined)
    : deferMethods(target, second, options);
}

/** Holds calls until something is ready, and then replays them. */
export declare namespace defer {
  /** Adds conditions, process-wide, and returns `defer` typed with them. */
  export function extend<More extends Record<string, CustomCondition>>(
    conditions: More,
  ): Defer<More>;
}

Object.assign(defer, {
  extend(added: Record<string, CustomCondition>) {
    addConditions(added);
    return defer;
  },
});

export default defer;

function deferFunction(fn: Method, options: DeferOptions | undefined) {
  const hold = new GateStateMachine({
    ...parseDeferConfig(options),
    promises: true,
  }, passOn);
  hold.start(noop);
  return toDeferral(hold, toGate(hold, standIn(hold, fn.name, fn)));
}

function deferMethods(
  object: unknown,
  names: unknown,
  options: DeferOptions | undefined,
) {
  if (!isObject(object) && typeof object !== "function") {
    throwInvalid(DEFER_ACTION, "target", "an object or a function", object);
  }
  const hold = new GateStateMachine(parseDeferConfig(options), passOn);
  hold.start(
    patchMethods(
      object,
      names,
      (name, method) => standIn(hold, name, method, object),
    ),
  );
  return toDeferral(hold, toGate(hold, {}));
}
