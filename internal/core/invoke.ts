import { isThenable } from "./outcome.ts";
import { ON_JAVASCRIPTCORE } from "../runtime/stack.ts";

/** The `resolve` function of a call's promise. */
export type CallerResolve = (value: never) => void;

/** A trail costs as much as the rest of a task, so a greater crowd gets none. */
export const MAX_LINKED_STACKS = 1_000;

const NEVER = { then() {} } as unknown as PromiseLike<never>;

/** A handler after which the chain of promises goes no further. */
function stalling<V>(hear: (outcome: V) => void) {
  return (outcome: V): PromiseLike<never> => {
    hear(outcome);
    return NEVER;
  };
}

/**
 * Reports how the user's function went, given what it returned: at once if that
 * is a value, and otherwise when the promise has settled.
 *
 * To list who awaits a failing function, V8 walks along `then` from its promise
 * for as long as that leads somewhere. A trail leads it on to `caller`, by a
 * chain that never gets as far as calling that.
 */
export function observeResult<V>(
  result: V | PromiseLike<V>,
  onValue: (value: V) => void,
  onError: (error: unknown) => void,
  caller?: CallerResolve,
): void {
  try {
    if (isThenable(result)) {
      const promise = Promise.resolve(result);
      if (!caller || ON_JAVASCRIPTCORE) promise.then(onValue, onError);
      else promise.then(stalling(onValue), stalling(onError)).then(caller);
      return;
    }
  } catch (error) {
    return onError(error);
  }
  onValue(result as V);
}

/** Calls the user's function, and follows its result or reports its error. */
export function invoke<V>(
  action: () => V | PromiseLike<V>,
  onValue: (value: V) => void,
  onError: (error: unknown) => void,
  caller?: CallerResolve,
): void {
  let result: V | PromiseLike<V>;
  try {
    result = action();
  } catch (error) {
    return onError(error);
  }
  observeResult(result, onValue, onError, caller);
}
