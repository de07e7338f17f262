import { runSoon } from "../runtime/host.ts";

/** A thrown value in a box, since `undefined` can be thrown too. */
export interface Failure {
  cause: unknown;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then ===
    "function";
}

/** Applies `next` to a value: now if it is there, later if it is promised. */
export function andThen<T, R>(
  value: T | PromiseLike<T>,
  next: (value: T) => R,
): R | Promise<R> {
  return isThenable(value)
    ? Promise.resolve(value as PromiseLike<T>).then(next)
    : next(value as T);
}

/** For an error that has no caller to go to. */
export function reportUncaught(error: unknown): void {
  runSoon(() => {
    throw error;
  });
}

/** Runs user code whose error must not cut our own clean-up short. */
export function reportIfThrows(hook: () => void): void {
  try {
    hook();
  } catch (error) {
    reportUncaught(error);
  }
}

/** Calls a hook such as `onDiscard`, if there is one, and does not wait for it. */
export function callHook<Args extends unknown[]>(
  hook: ((...args: Args) => unknown) | undefined,
  ...args: Args
): void {
  if (!hook) return;
  new Promise((done) => done(hook(...args))).catch(reportUncaught);
}

/** An error-first callback would read a falsy abort reason as success. */
export function toCallbackError(reason: unknown): Error {
  return (reason ||
    new Error("The call was aborted", { cause: reason })) as Error;
}

export function noop(): void {}
