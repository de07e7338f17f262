// Stands in for `FakeTime` of @std/testing/time. `offline.test.js` pins the
// points on which that differs from the clock it is built on.
import { createClock } from "@sinonjs/fake-timers";

const real = { Date, setTimeout, clearTimeout };

export class FakeTime {
  readonly #clock: ReturnType<typeof createClock>;

  constructor(start: number = Date.now()) {
    if (Date !== real.Date) throw new Error("Time is already faked");
    const clock = this.#clock = createClock(start);
    Object.assign(globalThis, {
      Date: clock.Date,
      setTimeout(callback: () => void, ms = 0) {
        // Set within a tick, a timer of 0 ms would otherwise become one of 1.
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

  /** Runs every timer that is due at the next time when one is. */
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
    return new Promise((resolve) => real.setTimeout.call(undefined, resolve));
  }

  [Symbol.dispose](): void {
    Object.assign(globalThis, real);
  }
}
