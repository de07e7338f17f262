import { describe } from "../validation/describe.ts";
import { reportIfThrows } from "../core/outcome.ts";
import { clearTimer, startTimer, type Timer } from "../runtime/timer.ts";
import { warnOnce } from "../validation/warn.ts";
import { Pending } from "./deferred_call.ts";

/** One stretch of holding: its timers and listeners, and its `ready`. */
export class ClosedPeriod {
  readonly #ready = new Pending<void>();
  #readyWasRead = false;
  #stops: (() => void)[] | undefined = [];
  #deadline: Timer | undefined;

  get ready(): Promise<void> {
    this.#readyWasRead = true;
    return this.#ready.promise;
  }

  /** Runs `stop` when the waiting is over, or now if it is. */
  keep(stop: () => void): void {
    if (this.#stops) this.#stops.push(stop);
    else stop();
  }

  /** Takes the place of the deadline before it. */
  setDeadline(ms: number, onExpiry: () => void): void {
    clearTimer(this.#deadline);
    if (ms !== Infinity) this.#deadline = startTimer(ms, onExpiry);
  }

  stopWaiting(): void {
    clearTimer(this.#deadline);
    const stops = this.#stops ?? [];
    this.#stops = undefined;
    stops.forEach(reportIfThrows);
  }

  succeed(): void {
    this.#ready.resolve();
  }

  fail(reason: unknown): void {
    this.#ready.drop(reason);
  }

  warnUnlessRead(loss: string, reason: unknown): void {
    // Later, as a gate may fail before the program has had it in its hands.
    Promise.resolve().then(() => {
      if (this.#readyWasRead) return;
      warnOnce(
        `${loss}, and nobody was told: read the gate's 'ready' to hear of it. The reason: ${
          describe(reason)
        }`,
      );
    });
  }
}
