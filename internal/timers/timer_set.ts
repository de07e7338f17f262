import { clearTimer, startTimer, type Timer } from "./timer.ts";

/** A collection of pending timers. */
export interface Timers {
  /** `lateByMs` is passed only if the timer was lost and then recovered. */
  add(ms: number, callback: (lateByMs?: number) => void): void;
  clear(): void;
}

/** Ordinary timers that can be cleared together. */
export class TimerSet implements Timers {
  readonly #timers = new Set<Timer>();
  readonly #onError: (error: unknown) => void;

  /** `onError` is called if a timer cannot be set, as at the cap on Workers. */
  constructor(onError: (error: unknown) => void) {
    this.#onError = onError;
  }

  add(ms: number, callback: () => void): void {
    try {
      const timer = startTimer(ms, () => {
        this.#timers.delete(timer);
        callback();
      });
      this.#timers.add(timer);
    } catch (error) {
      this.#onError(error);
    }
  }

  clear(): void {
    this.#timers.forEach(clearTimer);
    this.#timers.clear();
  }
}
