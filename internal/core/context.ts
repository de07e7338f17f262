import { abortWith } from "../runtime/host.ts";
import type { Failure } from "./outcome.ts";

/**
 * What a task is told about its own run.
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
   * Aborted when this piece of work is abandoned, and never once it has
   * finished. Read it by name: spreading the context does not copy it.
   */
  readonly signal: AbortSignal;
}

/** An attempt, a hook or a limiter's task, as the user's function sees it. */
export class CancellableContext implements TaskContext {
  declare readonly attempt: number;
  #state: AbortController | Failure | undefined;

  constructor(attempt?: number) {
    if (attempt !== undefined) this.attempt = attempt;
  }

  // Made on first use: on Node 20 a signal costs far more than a whole call.
  get signal(): AbortSignal {
    const state = this.#state;
    if (state instanceof AbortController) return state.signal;
    const controller = this.#state = new AbortController();
    if (state) abortWith(controller, state.cause);
    return controller.signal;
  }

  // Static, to keep it off the object that users hold.
  static cancel(work: CancellableContext, reason: unknown): void {
    if (work.#state instanceof AbortController) abortWith(work.#state, reason);
    else work.#state ??= { cause: reason };
  }
}
