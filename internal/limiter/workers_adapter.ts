import {
  MAX_HEARTBEAT_INTERVAL_MS,
  RequestHeartbeat,
} from "../timers/request_heartbeat.ts";
import type { Scheduler } from "./scheduler.ts";
import { startStopwatch } from "../timers/stopwatch.ts";
import type { Task, TrackedTaskRequest } from "./task.ts";

/** A request that has missed three of its slowest heartbeats is presumed to have ended. */
const REQUEST_TIMEOUT_MS = 3_000;

const MIN_WAKE_TIMEOUT_MS = 150;

/** Every task has a heartbeat, so each can beat less often when there are many. */
const HEARTBEAT_MS_PER_TASK = 5;

/**
 * Makes a scheduler survive Cloudflare Workers, where a request can end at any
 * time, and its timers and promise handlers then never run. Each caller gets a
 * heartbeat. On every beat and every new task, the adapter fires the timers and
 * evicts the tasks that ended requests have left behind.
 */
export class WorkersAdapter {
  readonly #scheduler: Scheduler;
  readonly #heartbeats = new Map<Task, RequestHeartbeat>();
  #msSinceLastSweep = startStopwatch();
  /** No heartbeat can time out sooner than this after the last sweep. */
  #sweepIntervalMs = 0;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  submit(request: TrackedTaskRequest): Task {
    let task: Task | undefined;
    let hasExited = false;
    // The heartbeat comes first, so that a failure to set it changes nothing.
    const heartbeat = new RequestHeartbeat(this.recover(), () => {
      // A waiting task that was evicted by mistake has to be tracked again.
      if (task) this.#heartbeats.set(task, heartbeat);
      return this.recover();
    }, (error) => task?.abort(error));
    const onExit = () => {
      hasExited = true;
      request.onExit?.();
      if (!task) return;
      this.#heartbeats.delete(task);
      heartbeat.stop();
    };
    try {
      task = this.#scheduler.submit({ ...request, onExit });
      return task;
    } finally {
      if (task && !hasExited) this.#heartbeats.set(task, heartbeat);
      else heartbeat.stopFromOwnRequest();
    }
  }

  /** Awaits something that ended requests could otherwise block forever. */
  async waitFor(startWaiting: () => Promise<void>): Promise<void> {
    let heartbeat: RequestHeartbeat | undefined;
    await new Promise((resolve, reject) => {
      heartbeat = new RequestHeartbeat(0, () => this.recover(), reject);
      startWaiting().then(resolve, reject);
    }).finally(() => heartbeat?.stopFromOwnRequest());
  }

  /** Returns the ms until it should be called again. */
  recover(): number {
    if (this.#msSinceLastSweep() >= this.#sweepIntervalMs) {
      this.#evictOrphanedTasks();
    }
    const nextTimerMs = this.#scheduler.recoverLostTimers();
    this.#scheduler.dispatch();
    const spacingMs = HEARTBEAT_MS_PER_TASK * this.#heartbeats.size;
    const intervalMs = Math.min(
      Math.max(nextTimerMs, spacingMs, 1),
      MAX_HEARTBEAT_INTERVAL_MS,
    );
    this.#skipSilentWakingTasks(Math.max(3 * intervalMs, MIN_WAKE_TIMEOUT_MS));
    return intervalMs;
  }

  /**
   * A woken task blocks the whole queue until it responds, and evicting it by
   * mistake does no harm. So three missed beats are enough, however short.
   */
  #skipSilentWakingTasks(timeoutMs: number): void {
    const scheduler = this.#scheduler;
    while (scheduler.wakingTask) {
      const heartbeat = this.#heartbeats.get(scheduler.wakingTask);
      if (heartbeat && heartbeat.msSinceLastBeat() <= timeoutMs) return;
      this.#evict(scheduler.wakingTask);
      scheduler.dispatch();
    }
  }

  #evict(task: Task): void {
    this.#heartbeats.delete(task);
    this.#scheduler.evict(task);
  }

  #evictOrphanedTasks(): void {
    let longestSilenceMs = 0;
    this.#msSinceLastSweep = startStopwatch();
    for (const [task, heartbeat] of this.#heartbeats) {
      const silenceMs = heartbeat.msSinceLastBeat();
      if (silenceMs > REQUEST_TIMEOUT_MS) this.#evict(task);
      else longestSilenceMs = Math.max(longestSilenceMs, silenceMs);
    }
    this.#sweepIntervalMs = REQUEST_TIMEOUT_MS - longestSilenceMs;
  }
}
