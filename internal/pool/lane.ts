import { TaskController } from "../core/abort.ts";
import type { Failure } from "../core/outcome.ts";
import type { TaskContext } from "../core/work.ts";

const IDLE = -1;

/**
 * A place in a pool for one task at a time, which reports by calling `succeed`
 * or `fail`, once. Lanes are reused, so a task costs no closures.
 */
export class Lane<R> {
  /** Of the task that is running. */
  index: number = IDLE;
  nextIdle: Lane<R> | undefined;
  readonly succeed: (value: R) => void;
  readonly fail: (error: unknown) => void;
  /** There only if the running task has read its signal. */
  private controller: TaskController | undefined;
  private abandoned: Failure & { index: number } | undefined;

  constructor(succeed: (value: R) => void, fail: (error: unknown) => void) {
    this.succeed = succeed;
    this.fail = fail;
  }

  /** The task has finished, so its signal will never be aborted. */
  vacate(): void {
    this.index = IDLE;
    if (this.controller === undefined) return;
    this.controller.release();
    this.controller = undefined;
  }

  abandon(reason: unknown): void {
    this.abandoned = { index: this.index, cause: reason };
    this.controller?.abort(reason);
  }

  signalFor(index: number): AbortSignal {
    const controller = new TaskController();
    const abandoned = this.abandoned;
    if (abandoned?.index === index) controller.abort(abandoned.cause);
    else if (this.index === index) this.controller = controller;
    else controller.release();
    return controller.signal;
  }
}

/**
 * What a task is given. It points to its lane and not the other way round, so
 * a task that ignores it costs nothing once optimised.
 */
export class LaneContext implements TaskContext {
  readonly #lane: Pick<Lane<unknown>, "signalFor">;
  readonly #index: number;
  #signal: AbortSignal | undefined;

  constructor(lane: Pick<Lane<unknown>, "signalFor">, index: number) {
    this.#lane = lane;
    this.#index = index;
  }

  // Made on first use: on Node 20 a signal costs far more than a whole task.
  get signal(): AbortSignal {
    return this.#signal ??= this.#lane.signalFor(this.#index);
  }
}
