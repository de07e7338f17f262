// A gated function is the wrapper that replaces a deferred function or method.
// When one wraps another, their gates are stacked, and a call has to pass both.
import { type AnyFunction, copyFunctionProperties } from "../core/wrapper.ts";
import { DeferredCall } from "./deferred_call.ts";
import type { GateStateMachine } from "./gate_state_machine.ts";

/** One level in a stack of gates: a gate, and the function behind it. */
interface GateLayer {
  gate: GateStateMachine;
  /** The name that `onDrop` and `onError` report as `method`. */
  name: string | symbol;
  target: AnyFunction;
  /** The object whose method it is. A function from `defer(fn)` has none. */
  owner?: object;
}

const layersByGatedFunction = new WeakMap<AnyFunction, GateLayer>();

export function createGatedFunction(layer: GateLayer): AnyFunction {
  const { gate, name, target, owner } = layer;
  const { config } = gate;
  function gated(this: unknown, ...args: unknown[]): unknown {
    const receiver = this ?? owner;
    const decision = gate.isInsideReplayedCall
      ? undefined
      : gate.decideOnCall();
    // Code that saved the method while it returned promises still expects one.
    const mustReturnPromise = !owner || (config.promises && gate.isReleased);
    if (!decision?.mustQueue && !mustReturnPromise) {
      return skipReleasedGates(target).apply(receiver, args);
    }
    const heldCall = { method: name, args };
    const call = new DeferredCall(heldCall, target, receiver, config);
    return call.submit(() => {
      if (decision?.mustQueue) gate.enqueue(call, decision);
      else forwardCall(call);
    });
  }
  layersByGatedFunction.set(gated, layer);
  return copyFunctionProperties(gated, target);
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
  return layer?.owner && layer.gate.isReleased
    ? skipReleasedGates(layer.target)
    : target;
}
