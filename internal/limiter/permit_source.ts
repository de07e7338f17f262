import type { Permit } from "../core/rate_window.ts";
import type { LimiterConfig } from "./options.ts";
import type { AsyncContext } from "../runtime/async_context.ts";

/**
 * Decides whether a task may start now, according to the concurrency limit, the
 * rate limits and the pauses. The scheduler decides only which task is next.
 */
export interface PermitSource {
  /** At most how much longer past starts or pauses count. 0 if none does. */
  readonly retentionMs: number;
  canAcquire(cost: number): boolean;
  /** May be called only directly after `canAcquire` has returned true. */
  acquire(cost: number): Permit;
  /**
   * Whether the source has checked its capacity since the task with this
   * sequence number arrived. If not, it checks, and then calls `dispatch`.
   */
  isUpToDateFor(sequenceNumber: number): boolean;
  pause(ms: number): void;
  resume(): void;
  update(config: LimiterConfig): void;
  /** Called after every change to the queue, the permits or the settings. */
  afterSchedulerEvent(): void;
  /** Fires timers that the host lost. Returns the ms until it should run again. */
  recoverLostTimers(): number;
  /** Clears all timers for good. Permits that are in use can still be released. */
  close(): void;
}

/** What a permit source can see of the scheduler's queue, and do with it. */
export interface QueueView {
  /** The async context for the limiter's own timers and I/O. */
  readonly context: AsyncContext;
  readonly pendingCount: number;
  readonly runningCount: number;
  /** The cost of the task that is next, if any task waits. */
  readonly headCost: number | undefined;
  /** The sequence number that the next task to arrive will get. */
  readonly nextSequenceNumber: number;
  /** The costs of the first `count` tasks, in the order in which they will start. */
  peekCosts(count: number): number[];
  /** Starts the tasks that can start. A source calls it when capacity frees up. */
  dispatch(): void;
  /** Rejects all waiting tasks. */
  clear(reason: unknown): void;
}
