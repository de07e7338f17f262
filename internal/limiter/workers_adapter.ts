import type { TaskRequest } from "../core/direct_submit.ts";
import {
  MAX_HEARTBEAT_INTERVAL_MS,
  RequestHeartbeat,
} from "./request_heartbeat.ts";
import type { Scheduler } from "./scheduler.ts";
import { startStopwatch } from "./stopwatch.ts";
import type { Task } from "./task.ts";

/** A request whose heartbeat has been silent for longer is presumed to have ended. */
const REQUEST_TIMEOUT_MS = 3 * MAX_HEARTBEAT_INTERVAL_MS;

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
  readonly #tasksByHeartbeat = new Map<RequestHeartbeat, Task>();
  #msSinceLastSweep = startStopwatch();
  /** No heartbeat can time out sooner than this after the last sweep. */
  #sweepIntervalMs = 0;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  submit(request: TaskRequest): Task {
    let task: Task | undefined;
    let hasExited = false;
    // The heartbeat comes first, so that a failure to set it changes nothing.
    const heartbeat = new RequestHeartbeat(this.#recover(), () => {
      // A waiting task that was evicted by mistake has to be tracked again.
      if (task) this.#tasksByHeartbeat.set(heartbeat, task);
      return this.#recover();
    }, (error) => task?.abort(error));
    const onExit = () => {
      hasExited = true;
      this.#tasksByHeartbeat.delete(heartbeat);
      if (task) heartbeat.stop();
      request.onExit?.();
    };
    try {
      task = this.#scheduler.submit({ ...request, onExit });
      return task;
    } finally {
      if (task && !hasExited) this.#tasksByHeartbeat.set(heartbeat, task);
      else heartbeat.stopFromOwnRequest();
    }
  }

  /** Awaits something that ended requests could otherwise block forever. */
  async waitFor(startWaiting: () => Promise<void>): Promise<void> {
    let heartbeat: RequestHeartbeat | undefined;
    await new Promise((resolve, reject) => {
      heartbeat = new RequestHeartbeat(0, () => this.#recover(), reject);
      startWaiting().then(resolve, reject);
    }).finally(() => heartbeat?.stopFromOwnRequest());
  }

  /** Returns the ms until it should be called again. */
  #recover(): number {
    if (this.#msSinceLastSweep() >= this.#sweepIntervalMs) {
      this.#evictOrphanedTasks();
    }
    const nextTimerMs = this.#scheduler.permits.recoverLostTimers();
    this.#scheduler.dispatch();
    const spacingMs = HEARTBEAT_MS_PER_TASK * this.#tasksByHeartbeat.size;
    return Math.max(nextTimerMs, spacingMs, 1);
  }

  #evictOrphanedTasks(): void {
    let longestSilenceMs = 0;
    this.#msSinceLastSweep = startStopwatch();
    for (const [heartbeat, task] of this.#tasksByHeartbeat) {
      const silenceMs = heartbeat.msSinceLastBeat();
      if (silenceMs > REQUEST_TIMEOUT_MS) {
        this.#tasksByHeartbeat.delete(heartbeat);
        this.#scheduler.evict(task);
      } else longestSilenceMs = Math.max(longestSilenceMs, silenceMs);
    }
    this.#sweepIntervalMs = REQUEST_TIMEOUT_MS - longestSilenceMs;
  }
}
