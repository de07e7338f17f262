import { type Abortable, unwatch, watch } from "../core/abort.ts";
import { Lane } from "./lane.ts";
import { type Failure, ignore, isThenable } from "../core/outcome.ts";
import type { Limits } from "./options.ts";
import { RateWindow } from "../core/rate.ts";
import type { Reader, Source } from "./source.ts";

const NONE = Symbol();

/** What to run, and within which limits. */
export interface Plan<T, R> {
  source: Source<T>;
  limits: Limits;
  start(item: T, index: number, lane: Lane<R>): void;
}

/** What becomes of the outcomes. */
export interface Collector<R> {
  /** True if the answer is now known, which stops the pool. */
  onValue(value: R, index: number): boolean | void;
  /** Absent: the first failure stops the pool. */
  onError?(error: unknown, index: number): void;
  /** Backpressure. Call `pump` when the answer may have turned true. */
  hasRoom?(started: number): boolean;
  /** Unless it failed, the pool ends only once its source has closed. */
  awaitsClose?: boolean;
}

/**
 * The bounded-pool engine: one call of `map`, a loop, a callback form… Its
 * members are `private`, as `#private` ones make each task measurably slower.
 */
export class Pool<T, R> implements Abortable, Reader {
  started = 0;
  /** The outcome is known, and nothing more will start. */
  stopped = false;

  private readonly plan: Plan<T, R>;
  private readonly collector: Collector<R>;
  private readonly onEnd: (failure: Failure | undefined) => void;
  private readonly rate: RateWindow | undefined;
  private readonly lanes: Lane<R>[] = [];
  private idle: Lane<R> | undefined;
  private finished = 0;
  /** Lanes that are not idle. */
  private running = 0;
  private pumping = false;
  private pumpAgain = false;
  private closed = false;
  private waitingForSource = false;
  private ended = false;
  private failure: Failure | undefined;

  constructor(
    plan: Plan<T, R>,
    collector: Collector<R>,
    onEnd: (failure: Failure | undefined) => void,
  ) {
    this.plan = plan;
    this.collector = collector;
    this.onEnd = onEnd;
    const { rate } = plan.limits;
    this.rate = rate && new RateWindow(rate, () => this.pump());
  }

  start(): void {
    if (watch(this.plan.limits.signal, this)) this.pump();
  }

  /** Ends the pool early, and quietly. */
  stop(): void {
    this.halt(undefined, undefined);
    this.pump();
  }

  abort(reason: unknown): void {
    this.halt({ cause: reason }, reason);
    this.pump();
  }

  fail(error: unknown): void {
    this.halt({ cause: error }, undefined);
    this.pump();
  }

  /**
   * Starts what may start, and ends the pool when it is over. A task that
   * finishes synchronously lands back in the same loop, so the stack stays flat.
   */
  pump(): void {
    if (this.pumping) {
      this.pumpAgain = true;
      return;
    }
    const { source, limits } = this.plan;
    while (this.running < limits.limit) {
      const lane = this.idle ?? this.addLane();
      this.idle = lane.nextIdle;
      this.running++;
      if (!this.fill(lane)) break;
    }
    if (this.stopped || (this.running === 0 && source.done)) this.wrapUp();
  }

  private addLane(): Lane<R> {
    const lane: Lane<R> = new Lane(
      (value) => this.finish(lane, true, value),
      (error) => this.finish(lane, false, error),
    );
    this.lanes.push(lane);
    return lane;
  }

  /** Starts the next task in the lane, or parks the lane and returns false. */
  private fill(lane: Lane<R>): boolean {
    this.pumping = true;
    this.pumpAgain = false;
    const item = this.nextItem();
    try {
      if (item === NONE) this.park(lane);
      else this.plan.start(item, lane.index = this.started++, lane);
    } catch (thrown) {
      // A callback-style task may report and then throw; its report counts.
      this.pumping = false;
      if (this.pumpAgain) this.pump();
      throw thrown;
    }
    this.pumping = false;
    return item !== NONE;
  }

  /** The item of the next task, if one may start now. */
  private nextItem(): T | typeof NONE {
    const { source } = this.plan;
    if (this.stopped || this.collector.hasRoom?.(this.started) === false) {
      return NONE;
    }
    try {
      // The source comes before the rate, so its end is seen without a wait.
      const ready = source.ready(this) && !this.stopped;
      return ready && this.rate?.admit() !== false ? source.take() : NONE;
    } catch (error) {
      this.fail(error);
      return NONE;
    }
  }

  private park(lane: Lane<R>): void {
    lane.nextIdle = this.idle;
    this.idle = lane;
    this.running--;
  }

  private finish(lane: Lane<R>, succeeded: boolean, outcome: unknown): void {
    const { index } = lane;
    const { limits } = this.plan;
    lane.vacate();
    if (!this.stopped) {
      const collector = this.collector;
      if (succeeded) {
        if (collector.onValue(outcome as R, index)) {
          this.halt(undefined, undefined);
        }
      } else if (collector.onError) collector.onError(outcome, index);
      else this.halt({ cause: outcome }, undefined);
      if (limits.onProgress) this.reportProgress();
    }
    // Mostly the next task takes over the lane, and nothing else has changed.
    if (this.pumping) this.park(lane);
    else this.fill(lane);
    if (this.pumpAgain || this.running < limits.limit) this.pump();
  }

  private reportProgress(): void {
    const { source, limits: { onProgress } } = this.plan;
    try {
      const result = onProgress!({ done: ++this.finished, total: source.size });
      if (isThenable(result)) result.then(ignore, (error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  /** Running tasks get `reason`; without one, the standard `AbortError`. */
  private halt(failure: Failure | undefined, reason: unknown): void {
    this.failure ??= failure;
    if (this.stopped) return;
    this.stopped = true;
    for (const lane of this.lanes) lane.abandon(reason);
  }

  private wrapUp(): void {
    const { drain, signal } = this.plan.limits;
    if (!this.closed) this.close();
    if (
      this.ended || (drain && this.running > 0) ||
      (this.waitingForSource && !this.failure)
    ) return;
    this.ended = true;
    unwatch(signal, this);
    this.onEnd(this.failure);
  }

  private close(): void {
    const { source, limits } = this.plan;
    this.stopped = this.closed = true;
    this.rate?.clear();
    try {
      const closing = source.close();
      if (!closing) return;
      this.waitingForSource = limits.drain || !!this.collector.awaitsClose;
      closing.then(() => {
        this.waitingForSource = false;
        this.pump();
      }, (error) => this.fail(error));
    } catch (error) {
      this.failure ??= { cause: error };
    }
  }
}
