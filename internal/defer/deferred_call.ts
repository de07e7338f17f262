import { captureContext } from "../runtime/async_context.ts";
import { toStringTagOf } from "../validation/describe.ts";
import {
  type Failure,
  noop,
  reportIfThrows,
  reportUncaught,
} from "../core/outcome.ts";
import type { DeferConfig, HeldCall } from "./options.ts";

export type Method = (this: unknown, ...args: unknown[]) => unknown;

export class Pending<T> {
  resolve!: (value: T) => void;
  reject!: (error: unknown) => void;
  readonly promise: Promise<T> = new Promise<T>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  /** Rejects without counting as an unhandled rejection. */
  drop(reason: unknown): void {
    this.promise.catch(noop);
    this.reject(reason);
  }
}

let callsMade = 0;

/** The calls whose functions are on the stack, the outermost first. */
const running: DeferredCall[] = [];

/** A call that a replayed one makes would have been made along with that. */
function nextOrder(): number {
  return running[running.length - 1]?.order ?? ++callsMade;
}

/** A call that a gate has taken, until it runs or is dropped. */
export class DeferredCall {
  static get depth(): number {
    return running.length;
  }

  readonly method: string | symbol;
  readonly receiver: unknown;
  readonly args: unknown[];
  /** Its place among all calls, which it keeps from gate to gate. */
  readonly order: number = nextOrder();
  readonly result: Pending<unknown> | undefined;
  /** The real function, or the wrapper of the next gate. */
  target: Method;
  onError: DeferConfig["onError"];
  readonly #context = captureContext();
  /** There while the caller is still on the stack, and can be answered. */
  #answer: { value: unknown; failure?: Failure } | undefined;

  constructor(
    { method, args }: HeldCall,
    target: Method,
    receiver: unknown,
    promises: boolean,
  ) {
    this.method = method;
    this.args = args;
    this.target = target;
    this.receiver = receiver;
    this.result = promises ? new Pending() : undefined;
  }

  /**
   * Gives what the caller is to get. If `offer` runs the call, as when it opens
   * the gate, that is what it would have got anyway.
   */
  make(offer: () => void): unknown {
    const answer: { value: unknown; failure?: Failure } = this.#answer = {
      value: this.receiver,
    };
    try {
      offer();
    } catch (error) {
      if (!this.result) throw error;
      this.result.reject(error);
    } finally {
      this.#answer = undefined;
    }
    if (answer.failure) throw answer.failure.cause;
    return this.result ? this.result.promise : answer.value;
  }

  run(): void {
    if (this.#context) this.#context.runInAsyncScope(this.#runInContext, this);
    else this.#runInContext();
  }

  fail(error: unknown): void {
    const { result, onError } = this;
    if (result) result.reject(error);
    else if (onError) reportIfThrows(() => onError(error, this.toHeldCall()));
    else if (this.#answer) this.#answer.failure = { cause: error };
    else reportUncaught(error);
  }

  toHeldCall(): HeldCall {
    return { method: this.method, args: this.args };
  }

  #runInContext(): void {
    let value: unknown;
    running.push(this);
    try {
      value = this.target.apply(this.receiver, this.args);
    } catch (error) {
      running.pop();
      return this.fail(error);
    }
    running.pop();
    if (this.result) return this.result.resolve(value);
    if (this.#answer) this.#answer.value = value;
    // Not any thenable: a query builder would take `then` as the word to run.
    if (toStringTagOf(value) === "Promise" && (this.onError || !this.#answer)) {
      (value as Promise<unknown>).catch((error) => this.fail(error));
    }
  }
}
