import { isRequestScoped } from "../runtime/host.ts";
import type { Timers } from "../core/timer_set.ts";
import { DetachedTimer, stopwatch } from "./timers.ts";

interface Countdown {
  /** Counts from 1. */
  readonly number: number;
  readonly ms: number;
  readonly elapsed: () => number;
  readonly callback: (lateBy?: number) => void;
  alarm: DetachedTimer;
}

/** How overdue the clocks must call a timer before it is taken for lost. */
const GRACE = 500;

/**
 * Timers that end even if the host loses them, and none of them early. Each way
 * of losing one has its remedy, and only these read a clock:
 *
 * - A request has ended, on Workers: `catchUp`.
 * - A fake clock has been removed: `#moveToThisClock`.
 * - They were dropped with no sign, as from one `FakeTime` to the next: `#backUp`.
 */
export class RecoveringTimerSet implements Timers {
  readonly #running = new Set<Countdown>();
  #added = 0;
  #clock = setTimeout;
  #needed = false;
  /** The oldest, while a task waits. It keeps the process alive for all. */
  #watched: Countdown | undefined;
  #backup: DetachedTimer | undefined;

  get isEmpty(): boolean {
    return this.#running.size === 0;
  }

  add(ms: number, callback: (lateBy?: number) => void): void {
    this.#moveToThisClock();
    const one: Countdown = {
      number: ++this.#added,
      ms,
      elapsed: stopwatch(),
      callback,
      alarm: new DetachedTimer(ms, () => this.#end(one), true),
    };
    this.#running.add(one);
  }

  clear(): void {
    this.#unwatch();
    for (const { alarm } of this.#running) alarm.clear();
    this.#running.clear();
  }

  /** To be called after each event, with whether anything waits for them. */
  watch(needed: boolean): void {
    this.#needed = needed;
    if (this.isEmpty || isRequestScoped()) return;
    this.#moveToThisClock();
    if (!needed) return this.#unwatch();
    if (this.#watched) return;
    const oldest = this.#running.values().next().value!;
    (this.#watched = oldest).alarm.keepAlive(true);
    this.#backUp(Math.min(timeLeft(oldest) + GRACE, oldest.ms));
  }

  /** Ends those that the clocks call due, and gives the time until the next. */
  catchUp(): number {
    let soonest = Infinity;
    for (const one of this.#running) {
      const left = one.ms - one.elapsed();
      if (left <= 0) this.#end(one, -left);
      else soonest = Math.min(soonest, left);
    }
    return soonest;
  }

  #moveToThisClock(): void {
    if (this.#clock === setTimeout) return;
    this.#clock = setTimeout;
    this.#unwatch();
    // The old alarm stays set, as its clock may be the real one.
    for (const one of this.#running) {
      one.alarm = new DetachedTimer(timeLeft(one), () => this.#end(one), true);
    }
  }

  /** If this fires, whatever was set before it and is no longer has been lost. */
  #backUp(ms: number): void {
    const newest = this.#added;
    const elapsed = stopwatch();
    this.#backup = new DetachedTimer(ms, () => {
      // Under a fake `setTimeout` the clocks do not keep pace, and prove nothing.
      const clocksKeptPace = elapsed() >= 0.9 * ms;
      const lost = [...this.#running].filter((one) =>
        (one.number <= newest && one.ms <= ms) ||
        (clocksKeptPace && timeLeft(one) === 0)
      );
      if (!lost.includes(this.#watched!)) this.#backUp(this.#watched!.ms);
      for (const one of lost) {
        one.alarm.forget();
        this.#end(one);
      }
    }, false);
  }

  #unwatch(): void {
    this.#watched?.alarm.keepAlive(false);
    this.#backup?.clear();
    this.#watched = this.#backup = undefined;
  }

  #end(one: Countdown, lateBy?: number): void {
    if (!this.#running.delete(one)) return;
    if (one === this.#watched) this.#unwatch();
    one.callback(lateBy);
    this.watch(this.#needed);
  }
}

function timeLeft({ ms, elapsed }: Countdown): number {
  return Math.max(ms - elapsed(), 0);
}
