// A gated function is the wrapper that replaces a deferred function or method.
// When one wraps another, their gates are stacked, and a call has to pass both.
import {
  type AnyFunction,
  copyFunctionProperties,
  PROMISIFY_CUSTOM,
} from "../core/wrapper.ts";
import { DeferredCall } from "./deferred_call.ts";
import type { GateStateMachine } from "./gate_state_machine.ts";

/** One level in a stack of gates: a gate, and the function behind it. */
interface GateLayer {
  gate: GateStateMachine;
  /**
   * Decides which calls return a promise: all calls of a "function", the queued
   * calls of a "promisified" variant, and those of a "method" with `promises`.
   */
  kind: "function" | "method" | "promisified";
  /** The name that `onDrop` and `onError` report as `method`. */
  name: string | symbol;
  target: AnyFunction;
  /** The object whose method it is. A function from `defer(fn)` has none. */
  owner?: object;
}

const layersByGatedFunction = new WeakMap<AnyFunction, GateLayer>();

/** Creates a gated function that has the own properties of its target. */
export function createGatedFunction(layer: GateLayer): AnyFunction {
  const gatePromisified = (target: AnyFunction) =>
    copyFunctionProperties(
      createCallInterceptor({ ...layer, kind: "promisified", target }),
      target,
    );
  const gated = createCallInterceptor(layer);
  copyFunctionProperties(gated, layer.target, gatePromisified);
  if (layer.kind === "method") shareWritableProperties(gated, layer.target);
  return gated;
}

function createCallInterceptor(layer: GateLayer): AnyFunction {
  const { gate, kind, name, target, owner } = layer;
  const { onError } = gate.config;
  const promises = gate.config.promises || kind !== "method";
  function gated(this: unknown, ...args: unknown[]): unknown {
    const receiver = this ?? owner;
    const decision = gate.isInsideReplayedCall
      ? undefined
      : gate.decideOnCall();
    // Code that saved a method while it returned promises still expects one.
    const mustReturnPromise = kind === "function" ||
      (kind === "method" && promises && gate.isReleased);
    if (!decision?.mustQueue && !mustReturnPromise) {
      return skipReleasedGates(target).apply(receiver, args);
    }
    const heldCall = { method: name, args };
    const call = new DeferredCall(heldCall, target, receiver, {
      promises,
      onError,
    });
    return call.submit(() => {
      if (decision?.mustQueue) gate.enqueue(call, decision);
      else forwardCall(call);
    });
  }
  layersByGatedFunction.set(gated, layer);
  return gated;
}

/**
 * A gated method takes the place of the original, so a mere copy of state such
 * as a spy's call count would go stale, and changes to it would be lost later.
 */
function shareWritableProperties(
  gated: AnyFunction,
  original: AnyFunction,
): void {
  for (const key of Reflect.ownKeys(original)) {
    const isWritable = Reflect.getOwnPropertyDescriptor(original, key)
      ?.writable;
    if (!isWritable || key === PROMISIFY_CUSTOM) continue;
    Reflect.defineProperty(gated, key, {
      get: () => Reflect.get(original, key),
      set: (value) => Reflect.set(original, key, value),
    });
  }
}

/** Runs a call that has passed a gate, or queues it in the next closed gate. */
export function forwardCall(call: DeferredCall): void {
  const next = layersByGatedFunction.get(call.target);
  if (!next) return call.run();
  call.target = next.target;
  const decision = next.gate.decideOnCall();
  if (!decision.mustQueue) return forwardCall(call);
  try {
    next.gate.enqueue(call, decision);
  } catch (error) {
    call.reportError(error);
  }
}

/**
 * The gated method of a released gate stays in place under a gate that is still
 * active. It is skipped, so that it does not turn a result into a promise.
 */
function skipReleasedGates(target: AnyFunction): AnyFunction {
  const layer = layersByGatedFunction.get(target);
  return layer?.kind === "method" && layer.gate.isReleased
    ? skipReleasedGates(layer.target)
    : target;
}
