import { reportIfThrows } from "../core/outcome.ts";
import { clearTimer, startTimer, type Timer } from "../timers/timer.ts";
import { describe } from "../validation/describe.ts";
import { warnOnce } from "../validation/warn.ts";
import { SettleablePromise } from "./settleable_promise.ts";

/**
 * One period during which a gate queues calls. It owns the timers and listeners
 * that wait for the condition, and the gate's `ready` promise. An `until` gate
 * has one such period, and a `whenever` gate has one for each outage.
 */
export class ClosedPeriod {
  readonly #ready = new SettleablePromise<void>();
  #wasReadyRead = false;
  /** This is `undefined` once `stopWaiting` has been called. */
  #cleanups: (() => void)[] | undefined = [];
  #deadlineTimer: Timer | undefined;

  get ready(): Promise<void> {
    this.#wasReadyRead = true;
    return this.#ready.promise;
  }

  /** Runs `cleanup` at `stopWaiting`, or at once if that has been called. */
  addCleanup(cleanup: () => void): void {
    if (this.#cleanups) this.#cleanups.push(cleanup);
    else cleanup();
  }

  /** Sets the deadline, replacing any earlier one. */
  setDeadline(delayMs: number, onExpiry: () => void): void {
    clearTimer(this.#deadlineTimer);
    if (delayMs === Infinity) return;
    this.#deadlineTimer = startTimer(delayMs, onExpiry);
  }

  /** Clears the timers and removes the listeners. */
  stopWaiting(): void {
    clearTimer(this.#deadlineTimer);
    const cleanups = this.#cleanups ?? [];
    this.#cleanups = undefined;
    cleanups.forEach(reportIfThrows);
  }

  resolveReady(): void {
    this.#ready.resolve();
  }

  rejectReady(reason: unknown): void {
    this.#ready.rejectAsHandled(reason);
  }

  /** Warns of a failure, unless the program can learn of it from `ready`. */
  warnUnlessReadyIsRead(summary: string, reason: unknown): void {
    // A gate can fail before it is returned, so give the program time to read it.
    Promise.resolve().then(() => {
      if (this.#wasReadyRead) return;
      warnOnce(
        `${summary}, and nobody was told: read the gate's 'ready' to hear of it. The reason: ${
          describe(reason)
        }`,
      );
    });
  }
}
