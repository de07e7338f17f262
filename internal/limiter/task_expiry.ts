import { clearTimer, startTimer, type Timer } from "../timers/timer.ts";

/**
 * What a waiting task knows about the timers that can end it: that of
 * `queueTimeout`, and its caller's deadline. Most tasks have neither.
 *
 * A task's turn can come while such a timer is due but has not fired. Calls that
 * began together time out together, for example, and the end of each would start
 * the next. So the task lets the due timers go first, once. The clock cannot
 * decide alone, as it may have jumped.
 */
export class TaskExpiry {
  /** The task is rejected once it has been woken. */
  hasReachedQueueTimeout = false;
  #dueAt = Infinity;
  #postponement: Timer | undefined;

  /** Notes that a timer may be due from `time` on, by the wall clock. */
  expectTimerAt(time: number): void {
    this.#dueAt = Math.min(this.#dueAt, time);
  }

  /** Returns true if the task must not start yet, and then calls `tryAgain`. */
  postponeIfTimerIsDue(tryAgain: () => void): boolean {
    if (this.#postponement !== undefined || Date.now() < this.#dueAt) {
      return false;
    }
    try {
      this.#postponement = startTimer(0, tryAgain);
      return true;
    } catch {
      // On Workers, the request has reached its cap on timers.
      return false;
    }
  }

  cancelPostponement(): void {
    clearTimer(this.#postponement);
  }
}
