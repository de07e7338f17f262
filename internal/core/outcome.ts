import { runSoon } from "../runtime/host.ts";

/** Wraps a thrown value, because `undefined` can be thrown too. */
export interface Failure {
  cause: unknown;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then ===
    "function";
}

/** Like `then`, but calls `next` synchronously if `value` is not a promise. */
export function andThen<T, R>(
  value: T | PromiseLike<T>,
  next: (value: T) => R,
): R | Promise<R> {
  return isThenable(value)
    ? Promise.resolve(value as PromiseLike<T>).then(next)
    : next(value as T);
}

/** Throws an error that has no caller to receive it as an uncaught exception. */
export function reportUncaught(error: unknown): void {
  runSoon(() => {
    throw error;
  });
}

/** Runs user code whose error must not interrupt the caller, and is uncaught. */
export function reportIfThrows(hook: () => void): void {
  try {
    hook();
  } catch (error) {
    reportUncaught(error);
  }
}

/** Calls an optional hook without awaiting it. Its error is reported as uncaught. */
export function callHook<Args extends unknown[]>(
  hook: ((...args: Args) => unknown) | undefined,
  ...args: Args
): void {
  if (!hook) return;
  new Promise((done) => done(hook(...args))).catch(reportUncaught);
}

/** Wraps a falsy abort reason, which an error-first callback would take for success. */
export function toCallbackError(reason: unknown): Error {
  return (reason ||
    new Error("The call was aborted", { cause: reason })) as Error;
}

export function noop(): void {}
