import type { Timers } from "./timer_set.ts";
import { runInSharedContext } from "../runtime/async_context.ts";
import { isRequestScoped } from "../runtime/host.ts";
import { clearTimer, setRefMode, startTimer, type Timer } from "./timer.ts";
import { startStopwatch, type Stopwatch } from "./stopwatch.ts";

/**
 * A timer that outlives the call that set it. It does not retain that call's
 * async context, and does not keep the process alive unless `ref` is called.
 *
 * A numeric timer id is valid only for the `setTimeout`, and on Workers the
 * request, that issued it. Anywhere else it may name someone else's timer, so
 * it is left unused there.
 */
export class DetachedTimer {
  readonly #issuingSetTimeout = setTimeout;
  readonly #hostTimer: Timer | undefined;
  #callback: (() => void) | undefined;

  constructor(ms: number, callback: () => void, mode: "ref" | "unref") {
    this.#callback = callback;
    try {
      this.#hostTimer = runInSharedContext(() =>
        startTimer(ms, () => this.#callback?.(), mode === "unref")
      );
    } catch {
      // Workers cap the timers of a request. A timer that cannot be set is
      // treated like one that was lost, which `RecoveringTimerSet` handles.
    }
  }

  setCallback(callback: () => void): void {
    this.#callback = callback;
  }

  ref(): void {
    if (this.#isHandleValid) setRefMode(this.#hostTimer, "ref");
  }

  unref(): void {
    if (this.#isHandleValid) setRefMode(this.#hostTimer, "unref");
  }

  clear(): void {
    if (this.#issuingSetTimeout === setTimeout && !isRequestScoped()) {
      clearTimer(this.#hostTimer);
    } else this.disable();
  }

  /** Like `clear`, but safe for a lost timer, whose id may have been reused. */
  disable(): void {
    this.#callback = undefined;
    if (typeof this.#hostTimer === "object") this.unref();
  }

  get #isHandleValid(): boolean {
    return typeof this.#hostTimer === "object" ||
      this.#issuingSetTimeout === setTimeout;
  }
}

/** A timer in a `DetachedTimerSet`, with what is needed to set it again. */
export interface PendingTimer {
  readonly sequenceNumber: number;
  readonly callback: (lateByMs?: number) => void;
  delayMs: number;
  elapsedMs: Stopwatch;
  hostTimer?: DetachedTimer;
}

/** Detached timers that keep the process alive only while a task waits. */
export class DetachedTimerSet implements Timers {
  /** In the order in which they were added. */
  protected readonly pending = new Set<PendingTimer>();
  protected addedCount = 0;
  #waitingTaskCount = 0;
  /** Only the oldest timer is referenced, which is enough for all of them. */
  #referencedTimer: PendingTimer | undefined;

  get isEmpty(): boolean {
    return this.pending.size === 0;
  }

  has(timer: PendingTimer): boolean {
    return this.pending.has(timer);
  }

  add(ms: number, callback: PendingTimer["callback"]): PendingTimer {
    const timer = {
      sequenceNumber: ++this.addedCount,
      callback,
      delayMs: ms,
      elapsedMs: startStopwatch(),
    };
    this.pending.add(timer);
    this.arm(timer, ms);
    return timer;
  }

  cancel(timer: PendingTimer): void {
    timer.hostTimer?.clear();
    this.#remove(timer);
  }

  clear(): void {
    for (const timer of this.pending) this.cancel(timer);
  }

  /** Must be called after every change, to keep the process alive or let it end. */
  setWaitingTaskCount(count: number): void {
    this.#waitingTaskCount = count;
    if (count === 0) this.unref();
    else if (!this.#referencedTimer && !this.isEmpty) {
      const [oldest] = this.pending;
      if (oldest) this.ref(oldest);
    }
  }

  protected arm(timer: PendingTimer, ms: number): void {
    timer.hostTimer = new DetachedTimer(ms, () => this.fire(timer), "unref");
  }

  protected fire(timer: PendingTimer, lateByMs?: number): void {
    if (!this.has(timer)) return;
    this.#remove(timer);
    timer.callback(lateByMs);
    this.setWaitingTaskCount(this.#waitingTaskCount);
  }

  protected ref(timer: PendingTimer): void {
    this.#referencedTimer = timer;
    timer.hostTimer?.ref();
  }

  protected unref(): void {
    this.#referencedTimer?.hostTimer?.unref();
    this.#referencedTimer = undefined;
  }

  #remove(timer: PendingTimer): void {
    this.pending.delete(timer);
    if (timer === this.#referencedTimer) this.unref();
  }
}
