import { noop } from "../core/outcome.ts";

/** A promise together with the functions that settle it. */
export class SettleablePromise<T> {
  resolve: (value: T) => void = noop;
  reject: (error: unknown) => void = noop;
  readonly promise: Promise<T> = new Promise<T>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  /** Rejects the promise without causing an unhandled rejection. */
  rejectAsHandled(reason: unknown): void {
    this.promise.catch(noop);
    this.reject(reason);
  }
}
