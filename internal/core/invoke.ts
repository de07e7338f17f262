import { ON_JAVASCRIPTCORE } from "../runtime/stack.ts";
import { isThenable } from "./outcome.ts";

/** The `resolve` function of the promise that the user awaits. */
export type CallerResolve = (value: never) => void;

/**
 * Linking a task's async stack trace to its caller doubles the overhead of the
 * task, so tasks beyond this many in one batch are not linked.
 */
export const MAX_LINKED_STACKS = 1_000;

const NEVER_SETTLES = { then() {} } as unknown as PromiseLike<never>;

/** Wraps a handler so that the promise chain after it never continues. */
function thenStayPending<V>(handler: (outcome: V) => void) {
  return (outcome: V): PromiseLike<never> => {
    handler(outcome);
    return NEVER_SETTLES;
  };
}

/**
 * Reports the outcome of a user's function, given what it returned. A plain
 * value is reported synchronously, and a promise when it settles.
 *
 * V8 builds an async stack trace by following `then` links from the failing
 * promise. Chaining `callerResolve` puts the caller in that trace, although the
 * chain stays pending and so never calls it.
 */
export function observeResult<V>(
  result: V | PromiseLike<V>,
  onValue: (value: V) => void,
  onError: (error: unknown) => void,
  callerResolve?: CallerResolve,
): void {
  try {
    if (isThenable(result)) {
      const promise = Promise.resolve(result);
      if (!callerResolve || ON_JAVASCRIPTCORE) promise.then(onValue, onError);
      else {
        promise.then(thenStayPending(onValue), thenStayPending(onError))
          .then(callerResolve);
      }
      return;
    }
  } catch (error) {
    return onError(error);
  }
  onValue(result as V);
}

/** Calls a user's function, and reports its outcome as `observeResult` does. */
export function invoke<V>(
  fn: () => V | PromiseLike<V>,
  onValue: (value: V) => void,
  onError: (error: unknown) => void,
  callerResolve?: CallerResolve,
): void {
  let result: V | PromiseLike<V>;
  try {
    result = fn();
  } catch (error) {
    return onError(error);
  }
  observeResult(result, onValue, onError, callerResolve);
}
