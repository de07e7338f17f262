import { isRequestScoped } from "../runtime/host.ts";
import { DetachedTimer } from "./detached_timer.ts";
import { startStopwatch, type Stopwatch } from "./stopwatch.ts";
import type { Timers } from "./timer_set.ts";
import type { AsyncContext } from "../runtime/async_context.ts";

/** A timer in a `RecoveringTimerSet`, with what is needed to set it again. */
export interface PendingTimer {
  readonly sequenceNumber: number;
  readonly callback: (lateByMs?: number) => void;
  delayMs: number;
  elapsedMs: Stopwatch;
  hostTimer?: DetachedTimer;
}

/** How long after a timer is due the watchdog checks whether it was lost. */
const WATCHDOG_GRACE_MS = 500;

function remainingMs({ delayMs, elapsedMs }: PendingTimer): number {
  return Math.max(delayMs - elapsedMs(), 0);
}

/**
 * Detached timers that keep the process alive only while a task waits. They fire
 * even if the host loses them, and never fire early.
 *
 * The clocks matter only after a loss, which can happen in three ways:
 *
 * - On Workers, a request ends and its timers are dropped. See `fireOverdue`.
 * - Fake timers are installed or removed. See `#rearmIfTimersReplaced`.
 * - Timers are dropped undetectably, as from one `FakeTime` to the next. See
 *   `#startWatchdog`.
 */
export class RecoveringTimerSet implements Timers {
  readonly #context: AsyncContext;
  /** In the order in which they were added. */
  readonly #pending = new Set<PendingTimer>();
  #addedCount = 0;
  #waitingTaskCount = 0;
  /** Only the oldest timer is referenced, which is enough for all of them. */
  #referencedTimer: PendingTimer | undefined;
  #lastSeenSetTimeout = setTimeout;
  #watchdog: DetachedTimer | undefined;
  /** Saves `fireOverdue` from visiting every timer on every call. */
  #nextDueTimer: PendingTimer | undefined;

  /** The timers' callbacks run in `context`. */
  constructor(context: AsyncContext) {
    this.#context = context;
  }

  get isEmpty(): boolean {
    return this.#pending.size === 0;
  }

  has(timer: PendingTimer): boolean {
    return this.#pending.has(timer);
  }

  add(ms: number, callback: PendingTimer["callback"]): PendingTimer {
    this.#rearmIfTimersReplaced();
    const timer = {
      sequenceNumber: ++this.#addedCount,
      callback,
      delayMs: ms,
      elapsedMs: startStopwatch(),
    };
    this.#pending.add(timer);
    this.#arm(timer, ms);
    if (this.#nextDueTimer && ms < remainingMs(this.#nextDueTimer)) {
      this.#nextDueTimer = timer;
    }
    return timer;
  }

  /** Makes a timer fire `ms` from now, which must not be sooner than before. */
  postpone(timer: PendingTimer, ms: number): PendingTimer {
    if (!isRequestScoped()) {
      this.cancel(timer);
      return this.add(ms, timer.callback);
    }
    // On Workers the host timer cannot be cleared, and timers are capped. So it
    // is kept, and when it fires it sets another for the time that is left.
    timer.delayMs = ms;
    timer.elapsedMs = startStopwatch();
    timer.hostTimer?.setCallback(() => this.#arm(timer, remainingMs(timer)));
    this.#nextDueTimer = undefined;
    return timer;
  }

  cancel(timer: PendingTimer): void {
    timer.hostTimer?.clear();
    this.#remove(timer);
  }

  clear(): void {
    for (const timer of this.#pending) this.cancel(timer);
  }

  /** Must be called after every change, to keep the process alive or let it end. */
  setWaitingTaskCount(count: number): void {
    // On Workers the heartbeats of the waiting tasks do the watchdog's job.
    if (!this.isEmpty) {
      if (isRequestScoped()) return;
      this.#rearmIfTimersReplaced();
    }
    this.#waitingTaskCount = count;
    if (count === 0) this.#unref();
    else if (!this.#referencedTimer && !this.isEmpty) {
      const [oldest] = this.#pending;
      if (oldest) this.#ref(oldest);
    }
  }

  /** Fires the timers that the clocks show to be due. Returns the ms to the next. */
  fireOverdue(): number {
    const cached = this.#nextDueTimer;
    const cachedMs = cached && this.has(cached) && remainingMs(cached);
    if (cachedMs) return cachedMs;
    let nextDueMs = Infinity;
    for (const timer of this.#pending) {
      const dueInMs = timer.delayMs - timer.elapsedMs();
      if (dueInMs <= 0) this.#fire(timer, -dueInMs);
      else if (dueInMs < nextDueMs) {
        nextDueMs = dueInMs;
        this.#nextDueTimer = timer;
      }
    }
    return nextDueMs;
  }

  #arm(timer: PendingTimer, ms: number): void {
    timer.hostTimer = new DetachedTimer(
      this.#context,
      ms,
      () => this.#fire(timer),
      "unref",
    );
  }

  #fire(timer: PendingTimer, lateByMs?: number): void {
    if (!this.has(timer)) return;
    this.#remove(timer);
    timer.callback(lateByMs);
    this.setWaitingTaskCount(this.#waitingTaskCount);
  }

  #remove(timer: PendingTimer): void {
    this.#pending.delete(timer);
    if (timer === this.#referencedTimer) this.#unref();
  }

  #ref(timer: PendingTimer): void {
    this.#referencedTimer = timer;
    timer.hostTimer?.ref();
    const overdueInMs = remainingMs(timer) + WATCHDOG_GRACE_MS;
    this.#startWatchdog(timer, Math.min(overdueInMs, timer.delayMs));
  }

  #unref(): void {
    this.#referencedTimer?.hostTimer?.unref();
    this.#referencedTimer = undefined;
    this.#watchdog?.clear();
    this.#watchdog = undefined;
  }

  #rearmIfTimersReplaced(): void {
    if (this.#lastSeenSetTimeout === setTimeout || isRequestScoped()) return;
    this.#lastSeenSetTimeout = setTimeout;
    this.#unref();
    // The old host timers stay set, because they may be on the real clock.
    for (const timer of this.#pending) this.#arm(timer, remainingMs(timer));
  }

  /**
   * Timers fire in order. So when the watchdog fires, any older timer with an
   * equal or shorter delay that is still pending must have been dropped.
   */
  #startWatchdog(watched: PendingTimer, ms: number): void {
    const olderTimerCount = this.#addedCount;
    const elapsedMs = startStopwatch();
    const fireLostTimers = () => {
      // Under fake timers the clocks may not advance, and then prove nothing.
      const clocksAreReliable = elapsedMs() >= 0.9 * ms;
      const lost = [...this.#pending].filter((timer) =>
        (timer.sequenceNumber <= olderTimerCount && timer.delayMs <= ms) ||
        (clocksAreReliable && remainingMs(timer) === 0)
      );
      if (!lost.includes(watched)) {
        this.#startWatchdog(watched, watched.delayMs);
      }
      for (const timer of lost) {
        timer.hostTimer?.disable();
        this.#fire(timer);
      }
    };
    this.#watchdog = new DetachedTimer(
      this.#context,
      ms,
      fireLostTimers,
      "ref",
    );
  }
}
