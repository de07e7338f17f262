import {
  type Failure,
  reportIfThrows,
  reportUncaught,
} from "../core/outcome.ts";
import type { AnyFunction } from "../core/wrapper.ts";
import { captureContext } from "../runtime/async_context.ts";
import type { DeferConfig, HeldCall } from "./options.ts";
import { SettleablePromise } from "./settleable_promise.ts";
import { toStringTagOf } from "../runtime/type_tag.ts";

/** What a gated function returns or throws to its caller. */
interface CallerOutcome {
  value: unknown;
  failure?: Failure;
}

let lastSequenceNumber = 0;

/** The deferred calls that are on the call stack, the outermost first. */
const runningCalls: DeferredCall[] = [];

/**
 * A call that is made inside a replayed call shares its sequence number. Without
 * any gate, it would have run at that point in the order.
 */
function nextSequenceNumber(): number {
  const enclosingCall = runningCalls[runningCalls.length - 1];
  return enclosingCall ? enclosingCall.sequenceNumber : ++lastSequenceNumber;
}

/** Returns how many deferred calls are on the call stack. */
export function runningCallDepth(): number {
  return runningCalls.length;
}

/** A call that a gate has intercepted. It is later either run or dropped. */
export class DeferredCall {
  readonly method: string | symbol;
  readonly args: unknown[];
  /** The position of the call among all calls, which is the same in every gate. */
  readonly sequenceNumber: number = nextSequenceNumber();
  /** The promise that the caller receives, if it receives one. */
  readonly result: SettleablePromise<unknown> | undefined;
  /** The original function, or the gated function of the next gate. */
  target: AnyFunction;
  onError: DeferConfig["onError"];
  readonly #receiver: unknown;
  readonly #asyncContext = captureContext();
  /** This is set only while the caller is still on the call stack. */
  #callerOutcome: CallerOutcome | undefined;

  constructor(
    { method, args }: HeldCall,
    target: AnyFunction,
    receiver: unknown,
    { promises, onError }: Pick<DeferConfig, "promises" | "onError">,
  ) {
    this.method = method;
    this.args = args;
    this.target = target;
    this.onError = onError;
    this.#receiver = receiver;
    this.result = promises ? new SettleablePromise() : undefined;
  }

  /**
   * Calls `queueOrRun`, and returns or throws what the caller should get. A call
   * with no promise returns its receiver if it stays queued. If it runs at once,
   * because it opened the gate, the caller gets its real result or error.
   */
  submit(queueOrRun: () => void): unknown {
    const outcome: CallerOutcome = { value: this.#receiver };
    this.#callerOutcome = outcome;
    try {
      queueOrRun();
    } catch (error) {
      if (!this.result) throw error;
      this.result.reject(error);
    } finally {
      this.#callerOutcome = undefined;
    }
    if (outcome.failure) throw outcome.failure.cause;
    return this.result ? this.result.promise : outcome.value;
  }

  /** Calls the target in the async context of the original caller. */
  run(): void {
    const context = this.#asyncContext;
    if (context) context.runInAsyncScope(this.#callTarget, this);
    else this.#callTarget();
  }

  /** Delivers an error to the first recipient that exists. */
  reportError(error: unknown): void {
    const { result, onError } = this;
    if (result) {
      result.reject(error);
    } else if (onError) {
      reportIfThrows(() => onError(error, this.toHeldCall()));
    } else if (this.#callerOutcome) {
      this.#callerOutcome.failure = { cause: error };
    } else {
      reportUncaught(error);
    }
  }

  toHeldCall(): HeldCall {
    return { method: this.method, args: this.args };
  }

  #callTarget(): void {
    let value: unknown;
    runningCalls.push(this);
    try {
      value = this.target.apply(this.#receiver, this.args);
    } catch (error) {
      // Popped first, as a call that `onError` makes is not part of this call.
      runningCalls.pop();
      return this.reportError(error);
    }
    runningCalls.pop();
    if (this.result) return this.result.resolve(value);
    if (this.#callerOutcome) this.#callerOutcome.value = value;
    const callerHandlesRejection = this.#callerOutcome && !this.onError;
    // Other thenables are left alone: calling `then` starts a query builder.
    if (toStringTagOf(value) === "Promise" && !callerHandlesRejection) {
      (value as Promise<unknown>).catch((error) => this.reportError(error));
    }
  }
}
