import { clearTimer, startTimer, type Timer } from "./timer.ts";

/**
 * A sliding window kept by timers alone: each start takes one of `count`
 * tickets, and gets it back `per` milliseconds later.
 */
export class RateWindow {
  readonly #count: number;
  readonly #per: number;
  readonly #onRoom: () => void;
  readonly #tickets = new Set<Timer>();

  constructor(rate: { count: number; per: number }, onRoom: () => void) {
    this.#count = rate.count;
    this.#per = rate.per;
    this.#onRoom = onRoom;
  }

  /** Whether one more may start now, which then counts as started. */
  admit(): boolean {
    if (this.#tickets.size >= this.#count) return false;
    const ticket = startTimer(this.#per, () => {
      this.#tickets.delete(ticket);
      this.#onRoom();
    });
    this.#tickets.add(ticket);
    return true;
  }

  clear(): void {
    for (const ticket of this.#tickets) clearTimer(ticket);
  }
}
