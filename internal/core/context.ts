import { abortWith } from "../runtime/host.ts";
import type { Failure } from "./outcome.ts";

/**
 * The argument passed to a task.
 *
 * @example
 * ```ts
 * import { parallel, type TaskContext } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const isAbandoned = ({ signal }: TaskContext) => signal.aborted;
 * assertEquals(await parallel([isAbandoned]), [false]);
 * ```
 */
export interface TaskContext {
  /**
   * Aborts when the task's result is no longer needed, and never after the task
   * has finished. Read it by name: spreading the context does not copy it.
   */
  readonly signal: AbortSignal;
}

let cancellationsInProgress = 0;

/** Whether the current code runs in an abort listener of some context's signal. */
export function isInsideAbortListener(): boolean {
  return cancellationsInProgress > 0;
}

/** The argument passed to an attempt, a hook or a task. */
export class CancellableContext implements TaskContext {
  declare readonly attempt: number;
  /** Holds a `Failure` if it was cancelled before its signal was read. */
  #controllerOrFailure: AbortController | Failure | undefined;

  constructor(attempt?: number) {
    if (attempt !== undefined) this.attempt = attempt;
  }

  // The signal is created on first use, because on Node 20 it costs far more
  // than the rest of a call.
  get signal(): AbortSignal {
    const state = this.#controllerOrFailure;
    if (state instanceof AbortController) return state.signal;
    const controller = new AbortController();
    this.#controllerOrFailure = controller;
    if (state) abortWith(controller, state.cause);
    return controller.signal;
  }

  // Vue does not wrap an object that has a tag of its own in a proxy, through
  // which the private fields could not be read.
  get [Symbol.toStringTag](): string {
    return "TaskContext";
  }

  // This is static so that users, who hold the instance, cannot call it.
  static cancel(context: CancellableContext, reason: unknown): void {
    const state = context.#controllerOrFailure;
    if (!(state instanceof AbortController)) {
      context.#controllerOrFailure ??= { cause: reason };
      return;
    }
    cancellationsInProgress++;
    try {
      abortWith(state, reason);
    } finally {
      cancellationsInProgress--;
    }
  }
}
