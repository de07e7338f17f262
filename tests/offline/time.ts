// An offline replacement for `FakeTime` of @std/testing/time, built on Sinon's clock.
// `offline.test.js` checks the points on which the two would otherwise differ.
import { createClock } from "@sinonjs/fake-timers";

const realGlobals = { Date, setTimeout, clearTimeout };

export class FakeTime {
  readonly #clock: ReturnType<typeof createClock>;

  constructor(start: number = Date.now()) {
    if (Date !== realGlobals.Date) throw new Error("Time is already faked");
    const clock = createClock(start);
    this.#clock = clock;
    Object.assign(globalThis, {
      Date: clock.Date,
      setTimeout(callback: () => void, ms = 0) {
        // Sinon would otherwise turn a delay of 0 ms into 1 ms during a tick.
        Object.assign(clock, { duringTick: false });
        return Number(clock.setTimeout(callback, Math.floor(ms)));
      },
      clearTimeout: clock.clearTimeout,
    });
  }

  get now(): number {
    return this.#clock.now;
  }

  tick(ms = 0): void {
    this.#clock.tick(ms);
  }

  async tickAsync(ms = 0): Promise<void> {
    await this.runMicrotasks();
    this.tick(ms);
  }

  /** Advances to the next timer, and runs every timer that is due then. */
  next(): boolean {
    if (this.#clock.countTimers() === 0) return false;
    this.#clock.next();
    this.tick(0);
    return true;
  }

  async nextAsync(): Promise<boolean> {
    await this.runMicrotasks();
    return this.next();
  }

  runMicrotasks(): Promise<void> {
    return new Promise((resolve) =>
      realGlobals.setTimeout.call(undefined, resolve)
    );
  }

  [Symbol.dispose](): void {
    Object.assign(globalThis, realGlobals);
  }
}
