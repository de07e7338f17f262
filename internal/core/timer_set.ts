import { clearTimer, keepAlive, startTimer, type Timer } from "./timer.ts";

interface Entry {
  /** Absent once it has fired. */
  timer: Timer | undefined;
  next: Entry | undefined;
}

/** Timers that are cleared together, and can hold the process together. */
export class TimerSet {
  readonly #unref: boolean;
  /** The oldest that has yet to fire. */
  #first: Entry | undefined;
  #last: Entry | undefined;
  /** The one that keeps the process alive on behalf of all. */
  #keeper: Timer | undefined;

  constructor(unref: boolean) {
    this.#unref = unref;
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  add(ms: number, callback: () => void): void {
    const entry: Entry = { timer: undefined, next: undefined };
    entry.timer = startTimer(ms, () => {
      entry.timer = undefined;
      while (this.#first && this.#first.timer === undefined) {
        this.#first = this.#first.next;
      }
      callback();
    }, this.#unref);
    if (this.#first) this.#last!.next = entry;
    else this.#first = entry;
    this.#last = entry;
  }

  /** For unref'd timers. It lasts until the next one fires. */
  holdProcess(wanted: boolean): void {
    const keeper = wanted ? this.#first?.timer : undefined;
    if (keeper === this.#keeper) return;
    keepAlive(this.#keeper, false);
    keepAlive(this.#keeper = keeper, true);
  }

  clear(): void {
    for (; this.#first; this.#first = this.#first.next) {
      clearTimer(this.#first.timer);
    }
  }
}
