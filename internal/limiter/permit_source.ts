import type { Permit } from "../core/rate_window.ts";
import type { RecoveringTimerSet } from "./timer_recovery.ts";
import type { PriorityQueue } from "./priority_queue.ts";
import type { LimiterConfig } from "./options.ts";
import type { Task } from "./task.ts";

/**
 * Knows whether a task may start: the limit, the rates and the pauses. The queue
 * knows only whose turn it is. A room calls `pump` when it may have grown.
 */
export interface PermitSource {
  /** All that it has set, for the queue to watch over. */
  readonly timers: readonly RecoveringTimerSet[];
  canAcquire(cost: number): boolean;
  /** Only after `fits` has said so. */
  acquire(cost: number): Permit;
  pause(ms: number): void;
  resume(): void;
  update(config: LimiterConfig): void;
  /** Clears its timers for good. Shares that are out still end. */
  close(): void;
  /** For a room that is elsewhere: follows every event. */
  attend?(): void;
  /** For the same: lets a task beyond `maxPending` wait for its first answer. */
  takeOnTrial?(task: Task): void;
}

/** The queue, as its room sees it. */
export interface QueueView {
  readonly line: PriorityQueue<Task>;
  readonly config: LimiterConfig;
  dispatch(): void;
  clear(reason: unknown): void;
}
