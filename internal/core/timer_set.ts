import type { Timers } from "./rate_window.ts";
import { clearTimer, startTimer, type Timer } from "../runtime/timer.ts";

/** Timers that are cleared together. */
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
