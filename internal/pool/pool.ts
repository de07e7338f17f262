import { addCauseIfMissing } from "../core/error_cause.ts";
import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import { callHook, type Failure, isThenable, noop } from "../core/outcome.ts";
import type { PoolConfig } from "./options.ts";
import { type Permit, RateWindow } from "../core/rate_window.ts";
import type { CallerResolve } from "../core/invoke.ts";
import { CancellableContext } from "../core/context.ts";
import type { ItemSource, SourceListener } from "./source.ts";
import { TimerSet } from "../timers/timer_set.ts";

const NO_ITEM = Symbol();

/**
 * One unit of a pool's concurrency limit. It is reused for task after task, so
 * that no task needs callbacks of its own. A task calls `succeed` or `fail`,
 * exactly once.
 */
export interface PoolSlot<R> {
  readonly succeed: (value: R) => void;
  readonly fail: (error: unknown) => void;
  /** The position in the input of the slot's latest task. */
  index: number;
  /** The context of the running task. Callback-style tasks have none. */
  context: CancellableContext | undefined;
  /** What the task has taken from the rate limit. */
  permit: Permit | undefined;
  /** The next slot in the linked list of idle slots. */
  nextIdle: PoolSlot<R> | undefined;
}

/** The work of one call: its items, its options, and how to start a task. */
export interface PoolJob<T, R> {
  source: ItemSource<T>;
  config: PoolConfig;
  /** Lets the stack trace of a task's error lead on to the caller. */
  callerResolve?: CallerResolve | undefined;
  startTask(item: T, index: number, slot: PoolSlot<R>): void;
}

/** Receives the outcomes of a pool's tasks, and decides when it stops. */
export interface OutcomeCollector<R> {
  /** Returns true to stop the pool, because the call's answer is known. */
  onValue(value: R, index: number): boolean | void;
  /** Without this method, the first task that fails stops the pool. */
  onError?(error: unknown, index: number): void;
  /** Without this method, a source that throws stops the pool. */
  onSourceError?(error: unknown): void;
  /** Applies backpressure. Call `dispatch` when the result may have changed. */
  canStart?(startedCount: number): boolean;
  /** Makes a pool that has not failed wait until its source has closed. */
  awaitsClose?: boolean;
}

/** A pool's state, which only moves down this list. */
type PoolState =
  | "open" // Tasks may start.
  | "stopped" // The outcome is known, and running tasks have been cancelled.
  | "closing" // The pool is waiting for its source to close.
  | "draining" // With `drain`, the pool is waiting for its running tasks.
  | "ended"; // `onEnd` has been called.

/**
 * Runs the tasks of one call, such as `map`, a loop or a callback form, within
 * a concurrency limit and a rate limit. Its invariants:
 *
 * - Each slot is either idle or counted in `runningCount`, which never exceeds
 *   `limit`.
 * - An event records what has happened, and then calls `dispatch`. Only
 *   `dispatch` closes the source and ends the pool.
 * - Only `startNextTask` reads the source and starts tasks, and neither it nor
 *   `dispatch` runs inside it. So synchronous tasks do not grow the stack, and
 *   the source is never closed during a read.
 * - The collector receives only the outcomes of tasks that finish while the
 *   pool is open. A later value goes to `onDiscard`, and a later error is
 *   ignored. The first failure is the one reported.
 *
 * Members are `private`, as `#private` ones make each task measurably slower.
 */
export class Pool<T, R> implements Abortable, SourceListener {
  startedCount = 0;

  private readonly job: PoolJob<T, R>;
  private readonly source: ItemSource<T>;
  private readonly limit: number;
  private readonly collector: OutcomeCollector<R>;
  private readonly onEnd: (failure: Failure | undefined) => void;
  private readonly rateWindow: RateWindow | undefined;
  private readonly slots: PoolSlot<R>[] = [];
  private idleSlot: PoolSlot<R> | undefined;
  private runningCount = 0;
  private finishedCount = 0;
  private state: PoolState = "open";
  private failure: Failure | undefined;
  /** `startNextTask` is on the stack, and its caller will dispatch afterwards. */
  private isStartingTask = false;

  constructor(
    job: PoolJob<T, R>,
    collector: OutcomeCollector<R>,
    onEnd: (failure: Failure | undefined) => void,
  ) {
    this.job = job;
    this.source = job.source;
    this.limit = job.config.limit;
    this.collector = collector;
    this.onEnd = onEnd;
    const { rate } = job.config;
    this.rateWindow = rate &&
      new RateWindow(
        rate,
        new TimerSet((error) => this.fail(error)),
        () => this.dispatch(),
      );
  }

  /** Whether the outcome is known, so that no further task will start. */
  get isStopped(): boolean {
    return this.state !== "open";
  }

  start(): void {
    if (subscribeToAbort(this.job.config.signal, this)) this.dispatch();
  }

  /** Ends the pool early, without a failure. */
  stop(reason?: unknown): void {
    this.cancelTasks(undefined, reason);
    this.dispatch();
  }

  abort(reason: unknown): void {
    this.cancelTasks({ cause: reason }, reason);
    this.dispatch();
  }

  private fail(error: unknown): void {
    this.cancelTasks({ cause: error });
    this.dispatch();
  }

  onSourceError(error: unknown): void {
    if (this.collector.onSourceError) this.collector.onSourceError(error);
    else this.cancelTasks({ cause: error });
    this.dispatch();
  }

  /** Starts every task that may start, and ends the pool if it is finished. */
  dispatch(): void {
    if (this.isStartingTask) return;
    while (this.runningCount < this.limit) {
      if (!this.startNextTask(this.acquireSlot())) break;
    }
    const isExhausted = this.runningCount === 0 && this.source.isDone;
    if (this.state !== "open" || isExhausted) this.shutDown();
  }

  /** Starts the next task in the slot, or releases the slot and returns false. */
  private startNextTask(slot: PoolSlot<R>): boolean {
    const { runningCount } = this;
    this.isStartingTask = true;
    const item = this.takeItem(slot);
    try {
      if (item === NO_ITEM) this.releaseSlot(slot);
      else {
        slot.index = this.startedCount++;
        this.job.startTask(item, slot.index, slot);
      }
    } catch (thrown) {
      // A callback-style task may call back and then throw. Its outcome counts.
      this.isStartingTask = false;
      if (this.runningCount < runningCount || this.state !== "open") {
        this.dispatch();
      }
      throw thrown;
    }
    this.isStartingTask = false;
    return item !== NO_ITEM;
  }

  /** Takes the next item, and a permit for the slot, if a task may start now. */
  private takeItem(slot: PoolSlot<R>): T | typeof NO_ITEM {
    const { source } = this;
    if (
      this.state !== "open" ||
      this.collector.canStart?.(this.startedCount) === false
    ) return NO_ITEM;
    try {
      // The source is read first, so that its end is seen without waiting for
      // the rate limit. Reading it runs user code, which may abort the call.
      const hasItem = source.poll(this) && this.state === "open";
      if (!hasItem || this.rateWindow?.canAcquire(1) === false) return NO_ITEM;
      slot.permit = this.rateWindow?.acquire(1);
      return this.state === "open" ? source.take() : NO_ITEM;
    } catch (error) {
      this.onSourceError(error);
      return NO_ITEM;
    }
  }

  private acquireSlot(): PoolSlot<R> {
    const slot = this.idleSlot ?? this.createSlot();
    this.idleSlot = slot.nextIdle;
    this.runningCount++;
    return slot;
  }

  private releaseSlot(slot: PoolSlot<R>): void {
    slot.nextIdle = this.idleSlot;
    this.idleSlot = slot;
    this.runningCount--;
  }

  private createSlot(): PoolSlot<R> {
    const slot: PoolSlot<R> = {
      succeed: (value) => this.finishTask(slot, "value", value),
      fail: (error) => this.finishTask(slot, "error", error),
      index: 0,
      context: undefined,
      permit: undefined,
      nextIdle: undefined,
    };
    this.slots.push(slot);
    return slot;
  }

  // Splitting this method in two makes each task about 10% slower on Bun.
  private finishTask(
    slot: PoolSlot<R>,
    kind: "value" | "error",
    outcome: unknown,
  ): void {
    const { collector, job: { config } } = this;
    const { index } = slot;
    slot.context = undefined;
    if (this.state === "open") {
      if (kind === "value") {
        if (collector.onValue(outcome as R, index)) this.cancelTasks();
      } else if (collector.onError) collector.onError(outcome, index);
      else this.cancelTasks({ cause: outcome });
      // Releasing may set a timer, which a pool that has stopped does not need.
      if (this.state === "open") slot.permit?.release();
      if (config.onProgress) {
        this.reportProgress(kind === "error" ? outcome : undefined);
      }
    } else if (kind === "value") callHook(config.onDiscard, outcome, index);
    // The slot goes straight to the next task, which usually saves a dispatch.
    if (this.isStartingTask) this.releaseSlot(slot);
    else this.startNextTask(slot);
    if (this.runningCount < this.limit || this.state !== "open") {
      this.dispatch();
    }
  }

  private reportProgress(taskError: unknown): void {
    const { source, config: { onProgress } } = this.job;
    const done = ++this.finishedCount;
    const onHookError = (error: unknown) => {
      // Unless it stopped the pool, the task's error would otherwise be lost.
      if (!this.failure) addCauseIfMissing(error, taskError);
      this.fail(error);
    };
    try {
      const result = onProgress?.({ done, total: source.size });
      if (isThenable(result)) result.then(noop, onHookError);
    } catch (error) {
      onHookError(error);
    }
  }

  /**
   * Records the failure, if any, and lets no further task start. Running tasks
   * are aborted with `reason`, or without one with the standard `AbortError`.
   */
  private cancelTasks(failure?: Failure, reason?: unknown): void {
    this.failure ??= failure;
    if (this.state !== "open") return;
    this.state = "stopped";
    for (const { context } of this.slots) {
      if (context) CancellableContext.cancel(context, reason);
    }
  }

  /** Moves towards "ended" as far as possible. Each later event resumes it. */
  private shutDown(): void {
    const { drain, signal } = this.job.config;
    if (this.state === "open" || this.state === "stopped") this.closeSource();
    if (this.state === "closing" && this.failure) this.state = "draining";
    if (this.state !== "draining" || (drain && this.runningCount > 0)) return;
    this.state = "ended";
    unsubscribeFromAbort(signal, this);
    this.onEnd(this.failure);
  }

  private closeSource(): void {
    const { source, config } = this.job;
    const startDraining = () => {
      if (this.state === "closing") this.state = "draining";
    };
    this.state = "closing";
    this.rateWindow?.close();
    try {
      const closing = source.close();
      closing?.then(() => {
        startDraining();
        this.dispatch();
      }, (error) => this.fail(error));
      const mustWait = closing && (config.drain || this.collector.awaitsClose);
      if (!mustWait) startDraining();
    } catch (error) {
      this.failure ??= { cause: error };
    }
  }
}
