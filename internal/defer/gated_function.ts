// The functions that take the place of deferred ones. Where one stands in for
// another, their gates are stacked, and a call has to pass both.
import { copyFunctionProperties } from "../core/wrapper.ts";
import { DeferredCall, type Method } from "./deferred_call.ts";
import type { GateStateMachine } from "./gate_state_machine.ts";

const standIns = new WeakMap<
  Method,
  { hold: GateStateMachine; target: Method; isMethod: boolean }
>();

/** A function that takes the calls of `target`, a method if it has an `owner`. */
export function standIn(
  hold: GateStateMachine,
  method: string | symbol,
  target: Method,
  owner?: object,
): Method {
  const { promises, onError } = hold.terms;
  const wrapper: Method = copyFunctionProperties(
    function (this: unknown, ...args: unknown[]) {
      const receiver = this ?? owner;
      const closed = hold.insideReplay ? undefined : hold.check();
      const owesPromise = !owner || (promises && hold.released);
      if (!closed && !owesPromise) {
        return skipReleased(target).apply(receiver, args);
      }
      const call = new DeferredCall(
        { method, args },
        target,
        receiver,
        promises,
      );
      call.onError = onError;
      return call.make(() => closed ? hold.keep(call, closed) : passOn(call));
    },
    target,
  );
  standIns.set(wrapper, { hold, target, isMethod: owner !== undefined });
  return wrapper;
}

/** Runs a call that a gate has let out, or hands it to the next closed one. */
export function passOn(call: DeferredCall): void {
  const below = standIns.get(call.target);
  if (!below) return call.run();
  call.target = below.target;
  const closed = below.hold.check();
  if (!closed) return passOn(call);
  try {
    below.hold.keep(call, closed);
  } catch (error) {
    call.fail(error);
  }
}

/** A released gate's stand-in, left under a live one, must change no result. */
function skipReleased(target: Method): Method {
  const below = standIns.get(target);
  return below?.isMethod && below.hold.released
    ? skipReleased(below.target)
    : target;
}
