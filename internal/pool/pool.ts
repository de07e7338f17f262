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
import type { Reader, Source } from "./source.ts";
import { TimerSet } from "../core/timer_set.ts";

const NONE = Symbol();

/**
 * A place in a pool for one task at a time, which reports by calling `succeed`
 * or `fail`, once.
 */
export interface PoolSlot<R> {
  readonly succeed: (value: R) => void;
  readonly fail: (error: unknown) => void;
  /** Of the latest task. */
  index: number;
  /** The context of the task, if it has one, for as long as it runs. */
  work: CancellableContext | undefined;
  /** What the task has taken of the rate. */
  share: Permit | undefined;
  nextIdle: PoolSlot<R> | undefined;
}

/** What to run, and within which limits. */
export interface PoolJob<T, R> {
  source: Source<T>;
  limits: PoolConfig;
  /** The `resolve` of the call's promise, for a plan that can lay trails. */
  resolve?: CallerResolve | undefined;
  start(item: T, index: number, lane: PoolSlot<R>): void;
}

/** What becomes of the outcomes. */
export interface Collector<R> {
  /** True if the answer is now known, which stops the pool. */
  onValue(value: R, index: number): boolean | void;
  /** Absent: the first failure stops the pool. */
  onError?(error: unknown, index: number): void;
  /** Absent: a source that throws stops the pool, and so the running tasks. */
  onSourceError?(error: unknown): void;
  /** Backpressure. Call `pump` when the answer may have turned true. */
  hasRoom?(started: number): boolean;
  /** Unless it failed, the pool ends only once its source has closed. */
  awaitsClose?: boolean;
}

/** A pool's state, which only moves down this list. */
type State =
  | "open" // Tasks may start.
  | "stopped" // The outcome is known, and running tasks have been abandoned.
  | "closing" // The source has been told to close, and that is waited for.
  | "draining" // Only `drain` still holds up the end.
  | "ended"; // `onEnd` has been called.

/**
 * The bounded-pool engine: one call of `map`, a loop, a callback form… Always
 * true:
 *
 * - Each lane is either idle or counted in `running`, which is at most `limit`.
 * - An event records what has happened, and then calls `pump`. Only `pump`
 *   closes the source and ends the pool.
 * - Only `fill` reads the source and starts tasks, and neither it nor `pump` runs
 *   inside it. So the stack stays flat, and the source is not closed mid-read.
 * - The collector hears only of what finishes while the pool is open; a later
 *   value is discarded. The first failure stands.
 *
 * Members are `private`, as `#private` ones make each task measurably slower.
 */
export class Pool<T, R> implements Abortable, Reader {
  started = 0;

  private readonly plan: PoolJob<T, R>;
  private readonly source: Source<T>;
  private readonly limit: number;
  private readonly collector: Collector<R>;
  private readonly onEnd: (failure: Failure | undefined) => void;
  private readonly rate: RateWindow | undefined;
  private readonly lanes: PoolSlot<R>[] = [];
  private idle: PoolSlot<R> | undefined;
  private running = 0;
  private finished = 0;
  private state: State = "open";
  private failure: Failure | undefined;
  /** `fill` is on the stack, and its caller will see what changes meanwhile. */
  private filling = false;

  constructor(
    plan: PoolJob<T, R>,
    collector: Collector<R>,
    onEnd: (failure: Failure | undefined) => void,
  ) {
    this.plan = plan;
    this.source = plan.source;
    this.limit = plan.limits.limit;
    this.collector = collector;
    this.onEnd = onEnd;
    const { rate } = plan.limits;
    this.rate = rate && new RateWindow(rate, new TimerSet(), () => this.pump());
  }

  /** The outcome is known, and nothing more will start. */
  get stopped(): boolean {
    return this.state !== "open";
  }

  start(): void {
    if (subscribeToAbort(this.plan.limits.signal, this)) this.pump();
  }

  /** Ends the pool early, and quietly. */
  stop(reason?: unknown): void {
    this.halt(undefined, reason);
    this.pump();
  }

  abort(reason: unknown): void {
    this.halt({ cause: reason }, reason);
    this.pump();
  }

  private fail(error: unknown): void {
    this.halt({ cause: error }, undefined);
    this.pump();
  }

  sourceThrew(error: unknown): void {
    if (this.collector.onSourceError) this.collector.onSourceError(error);
    else this.halt({ cause: error }, undefined);
    this.pump();
  }

  /** Starts what may start, and ends the pool when it is over. */
  pump(): void {
    if (this.filling) return;
    while (this.running < this.limit && this.fill(this.takeLane()));
    if (this.state !== "open" || (this.running === 0 && this.source.done)) {
      this.wrapUp();
    }
  }

  /** Starts the next task in the lane, or parks the lane and returns false. */
  private fill(lane: PoolSlot<R>): boolean {
    const { running } = this;
    this.filling = true;
    const item = this.nextItem(lane);
    try {
      if (item === NONE) this.park(lane);
      else this.plan.start(item, lane.index = this.started++, lane);
    } catch (thrown) {
      // A callback-style task may report and then throw; its report counts.
      this.filling = false;
      if (this.running < running || this.state !== "open") this.pump();
      throw thrown;
    }
    this.filling = false;
    return item !== NONE;
  }

  /** The item of the next task, if one may start now. */
  private nextItem(lane: PoolSlot<R>): T | typeof NONE {
    const { source } = this;
    if (
      this.state !== "open" || this.collector.hasRoom?.(this.started) === false
    ) return NONE;
    try {
      // The source comes before the rate, so its end is seen without a wait.
      const ready = source.ready(this) && this.state === "open";
      if (!ready || this.rate?.canAcquire(1) === false) return NONE;
      lane.share = this.rate?.acquire(1);
      return source.take();
    } catch (error) {
      this.sourceThrew(error);
      return NONE;
    }
  }

  private takeLane(): PoolSlot<R> {
    const lane = this.idle ?? this.addLane();
    this.idle = lane.nextIdle;
    this.running++;
    return lane;
  }

  private park(lane: PoolSlot<R>): void {
    lane.nextIdle = this.idle;
    this.idle = lane;
    this.running--;
  }

  private addLane(): PoolSlot<R> {
    const lane: PoolSlot<R> = {
      succeed: (value) => this.finish(lane, true, value),
      fail: (error) => this.finish(lane, false, error),
      index: 0,
      work: undefined,
      share: undefined,
      nextIdle: undefined,
    };
    this.lanes.push(lane);
    return lane;
  }

  private finish(
    lane: PoolSlot<R>,
    succeeded: boolean,
    outcome: unknown,
  ): void {
    const { index } = lane;
    lane.work = undefined;
    if (this.state === "open") {
      const collector = this.collector;
      lane.share?.release();
      if (succeeded) {
        if (collector.onValue(outcome as R, index)) {
          this.halt(undefined, undefined);
        }
      } else if (collector.onError) collector.onError(outcome, index);
      else this.halt({ cause: outcome }, undefined);
      if (this.plan.limits.onProgress) this.reportProgress();
    } else if (succeeded) callHook(this.plan.limits.onDiscard, outcome, index);
    // Mostly the next task takes over the lane, and there is no more to do.
    if (this.filling) this.park(lane);
    else this.fill(lane);
    if (this.running < this.limit || this.state !== "open") this.pump();
  }

  private reportProgress(): void {
    const { source, limits: { onProgress } } = this.plan;
    try {
      const result = onProgress!({ done: ++this.finished, total: source.size });
      if (isThenable(result)) result.then(noop, (error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  /** Running tasks get `reason`; without one, the standard `AbortError`. */
  private halt(failure: Failure | undefined, reason: unknown): void {
    this.failure ??= failure;
    if (this.state !== "open") return;
    this.state = "stopped";
    for (const { work } of this.lanes) {
      if (work) CancellableContext.cancel(work, reason);
    }
  }

  private wrapUp(): void {
    const { drain, signal } = this.plan.limits;
    if (this.state === "open" || this.state === "stopped") this.close();
    if (this.state === "closing" && this.failure) this.state = "draining";
    if (this.state !== "draining" || (drain && this.running > 0)) return;
    this.state = "ended";
    unsubscribeFromAbort(signal, this);
    this.onEnd(this.failure);
  }

  private close(): void {
    const { source, limits } = this.plan;
    const closed = () => {
      if (this.state === "closing") this.state = "draining";
    };
    this.state = "closing";
    this.rate?.close();
    try {
      const closing = source.close();
      closing?.then(() => {
        closed();
        this.pump();
      }, (error) => this.fail(error));
      if (!closing || !(limits.drain || this.collector.awaitsClose)) closed();
    } catch (error) {
      this.failure ??= { cause: error };
    }
  }
}
