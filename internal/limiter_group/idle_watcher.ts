import type { HostedScheduler } from "../limiter/hosted_scheduler.ts";
import type {
  PendingTimer,
  RecoveringTimerSet,
} from "../timers/recovering_timer_set.ts";

/** How often to check on a limiter whose tasks may belong to an ended request. */
const BUSY_RECHECK_MS = 1_000;

/**
 * Calls `onTimeout` once a limiter has had no task, no start that still counts
 * and no pause for `idleTimeout`. Until then it always has one timer set.
 */
export class IdleWatcher {
  readonly #hosted: HostedScheduler;
  readonly #timers: RecoveringTimerSet;
  readonly #idleTimeout: number;
  readonly #onTimeout: () => void;
  readonly #idleCallback = () => this.#restartIfUsed();
  #timer: PendingTimer | undefined;
  /** How many tasks had been submitted at the last restart, if all had ended. */
  #endedTaskCount: number | undefined;
  #hadStateAtRestart = false;

  constructor(
    hosted: HostedScheduler,
    timers: RecoveringTimerSet,
    idleTimeout: number,
    onTimeout: () => void,
  ) {
    this.#hosted = hosted;
    this.#timers = timers;
    this.#idleTimeout = idleTimeout;
    this.#onTimeout = onTimeout;
    hosted.scheduler.idleCallbacks.add(this.#idleCallback);
    this.restart();
  }

  restart(): void {
    const { permits, nextSequenceNumber } = this.#hosted.scheduler;
    const { retentionMs } = permits;
    const minimumMs = this.#hasTasks ? BUSY_RECHECK_MS : 0;
    this.#endedTaskCount = this.#hasTasks ? undefined : nextSequenceNumber;
    this.#hadStateAtRestart = retentionMs > 0;
    if (this.#timer) this.#timers.cancel(this.#timer);
    this.#timer = this.#timers.add(
      Math.max(retentionMs + this.#idleTimeout, minimumMs),
      () => this.#onTimerFired(),
    );
  }

  stop(): void {
    this.#hosted.scheduler.idleCallbacks.delete(this.#idleCallback);
    if (this.#timer) this.#timers.cancel(this.#timer);
  }

  get #hasTasks(): boolean {
    return !this.#hosted.scheduler.isIdle;
  }

  /** `retentionMs` is only an upper bound, so its drop to 0 restarts the timer. */
  #restartIfUsed(): void {
    const { permits, nextSequenceNumber } = this.#hosted.scheduler;
    const hadTasks = nextSequenceNumber !== this.#endedTaskCount;
    const hasState = permits.retentionMs > 0;
    if (hadTasks || hasState !== this.#hadStateAtRestart) this.restart();
  }

  #onTimerFired(): void {
    const { scheduler, recover } = this.#hosted;
    recover();
    const hadTasks = scheduler.nextSequenceNumber !== this.#endedTaskCount;
    if (hadTasks || scheduler.permits.retentionMs > 0) return this.restart();
    this.stop();
    this.#onTimeout();
  }
}
