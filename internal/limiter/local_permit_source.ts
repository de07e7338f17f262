import { type Permit, RateWindow } from "../core/rate_window.ts";
import type { LimiterConfig } from "./options.ts";
import { PauseTimer } from "../timers/pause_timer.ts";
import type { PermitSource, QueueView } from "./permit_source.ts";
import { RecoveringTimerSet } from "../timers/recovering_timer_set.ts";

/** Enforces a limiter's limits within one process, in memory. */
export class LocalPermitSource implements PermitSource {
  readonly #queue: QueueView;
  readonly #dispatch = () => this.#queue.dispatch();
  readonly #pauseTimer: PauseTimer;
  #windows: RateWindow<RecoveringTimerSet>[] = [];
  #concurrencyLimit = Infinity;
  #runningCount = 0;

  constructor(queue: QueueView) {
    this.#queue = queue;
    this.#pauseTimer = new PauseTimer(queue.context, this.#dispatch);
  }

  get retentionMs(): number {
    return Math.max(
      this.#pauseTimer.longestPauseMs,
      ...this.#windows.map(({ timers, config }) =>
        timers.isEmpty ? 0 : config.per
      ),
    );
  }

  canAcquire(cost: number): boolean {
    return this.#runningCount < this.#concurrencyLimit &&
      !this.#pauseTimer.isPaused &&
      this.#windows.every((window) => window.canAcquire(cost));
  }

  acquire(cost: number): Permit {
    const permits = this.#windows.map((window) => window.acquire(cost));
    this.#runningCount++;
    return {
      charge: (cost) => permits.forEach((permit) => permit.charge(cost)),
      release: () => {
        this.#runningCount--;
        for (const permit of permits) permit.release();
      },
    };
  }

  isUpToDateFor(): boolean {
    return true;
  }

  pause(ms: number): void {
    this.#pauseTimer.pause(ms);
  }

  resume(): void {
    this.#pauseTimer.resume();
  }

  /** A rate keeps the window in its position, if both count the same thing. */
  update({ limit, rates }: LimiterConfig): void {
    const oldWindows = this.#windows;
    this.#concurrencyLimit = limit;
    this.#windows = rates.map((config, position) => {
      const window = oldWindows[position];
      return window?.config.byCost === config.byCost
        ? Object.assign(window, { config })
        : new RateWindow(
          config,
          new RecoveringTimerSet(this.#queue.context),
          this.#dispatch,
        );
    });
    for (const window of oldWindows) {
      if (!this.#windows.includes(window)) window.close();
    }
  }

  afterSchedulerEvent(): void {
    const { pendingCount } = this.#queue;
    this.#pauseTimer.timers.setWaitingTaskCount(pendingCount);
    for (const { timers } of this.#windows) {
      timers.setWaitingTaskCount(pendingCount);
    }
  }

  recoverLostTimers(): number {
    return Math.min(
      this.#pauseTimer.timers.fireOverdue(),
      // A timer that is set after this call may be lost too, and is due in `per`.
      ...this.#windows.map(({ timers, config }) =>
        Math.min(timers.fireOverdue(), config.per)
      ),
    );
  }

  close(): void {
    this.#pauseTimer.resume();
    for (const window of this.#windows) window.close();
  }
}
