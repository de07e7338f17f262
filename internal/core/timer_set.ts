import { clearTimer, startTimer, type Timer } from "../runtime/timer.ts";

/** A collection of pending timers. */
export interface Timers {
  /** `lateByMs` is passed only if the timer was lost and then recovered. */
  add(ms: number, callback: (lateByMs?: number) => void): void;
  clear(): void;
}

/** Ordinary timers that can be cleared together. */
export class TimerSet implements Timers {
  readonly #timers = new Set<Timer>();

  add(ms: number, callback: () => void): void {
    const timer = startTimer(ms, () => {
      this.#timers.delete(timer);
      callback();
    });
    this.#timers.add(timer);
  }

  clear(): void {
    this.#timers.forEach(clearTimer);
    this.#timers.clear();
  }
}
