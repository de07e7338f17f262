import { type Abortable, unwatch, watch } from "./_abort.ts";
import { type Failure, ignore, isThenable } from "./_outcome.ts";
import type { Limits } from "./_pool_options.ts";
import { RateWindow } from "./_rate.ts";
import type { Reader, Source } from "./_source.ts";
import { Work } from "./_work.ts";

/**
 * A place for one task at a time. Lanes are reused, so a task costs no
 * closures. A task reports by calling `succeed` or `fail`, once.
 */
export interface Lane<R> {
  index: number;
  /** What to abandon if the pool stops first. */
  work: Work | undefined;
  nextIdle: Lane<R> | undefined;
  readonly succeed: (value: R) => void;
  readonly fail: (error: unknown) => void;
}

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

/** The bounded-pool engine: one call of `map`, a loop, a callback form… */
export class Pool<T, R> implements Abortable, Reader {
  readonly #plan: Plan<T, R>;
  readonly #collector: Collector<R>;
  readonly #onEnd: (failure: Failure | undefined) => void;
  readonly #rate: RateWindow | undefined;
  readonly #lanes: Lane<R>[] = [];
  #idle: Lane<R> | undefined;
  #started = 0;
  #running = 0;
  #pumping = false;
  #pumpAgain = false;
  #stopped = false;
  #closed = false;
  #waitingForSource = false;
  #ended = false;
  #failure: Failure | undefined;

  constructor(
    plan: Plan<T, R>,
    collector: Collector<R>,
    onEnd: (failure: Failure | undefined) => void,
  ) {
    this.#plan = plan;
    this.#collector = collector;
    this.#onEnd = onEnd;
    const { rate } = plan.limits;
    this.#rate = rate && new RateWindow(rate, () => this.pump());
  }

  /** The outcome is known, and nothing more will start. */
  get stopped(): boolean {
    return this.#stopped;
  }

  start(): void {
    if (watch(this.#plan.limits.signal, this)) this.pump();
  }

  /** Ends the pool early, and quietly. */
  stop(): void {
    this.#halt(undefined, undefined);
    this.pump();
  }

  abort(reason: unknown): void {
    this.#halt({ cause: reason }, reason);
    this.pump();
  }

  fail(error: unknown): void {
    this.#halt({ cause: error }, undefined);
    this.pump();
  }

  /**
   * Starts what may start, and ends the pool when it is over. A task that
   * finishes synchronously lands back in the same loop, so the stack stays flat.
   */
  pump(): void {
    if (this.#pumping) {
      this.#pumpAgain = true;
      return;
    }
    this.#pumping = true;
    try {
      do this.#pumpAgain = false; while (this.#startOne());
    } finally {
      this.#pumping = false;
      // A callback-style task may report and then throw; its report counts.
      if (this.#pumpAgain) this.pump();
    }
    if (this.#stopped || (this.#running === 0 && this.#plan.source.done)) {
      this.#wrapUp();
    }
  }

  #startOne(): boolean {
    const plan = this.#plan;
    if (
      this.#stopped || this.#running >= plan.limits.limit ||
      this.#collector.hasRoom?.(this.#started) === false
    ) return false;
    let item: T;
    try {
      // The source comes before the rate, so its end is seen without a wait.
      if (
        !plan.source.ready(this) || this.#stopped ||
        this.#rate?.admit() === false
      ) return false;
      item = plan.source.take();
    } catch (error) {
      this.fail(error);
      return false;
    }
    const lane = this.#idle ?? this.#addLane();
    this.#idle = lane.nextIdle;
    this.#running++;
    plan.start(item, lane.index = this.#started++, lane);
    return true;
  }

  #addLane(): Lane<R> {
    const lane: Lane<R> = {
      index: 0,
      work: undefined,
      nextIdle: undefined,
      succeed: (value) => this.#finish(lane, true, value),
      fail: (error) => this.#finish(lane, false, error),
    };
    this.#lanes.push(lane);
    return lane;
  }

  #finish(lane: Lane<R>, succeeded: boolean, outcome: unknown): void {
    lane.work = undefined;
    lane.nextIdle = this.#idle;
    this.#idle = lane;
    this.#running--;
    if (!this.#stopped) {
      const collector = this.#collector;
      if (succeeded) {
        if (collector.onValue(outcome as R, lane.index)) {
          this.#halt(undefined, undefined);
        }
      } else if (collector.onError) collector.onError(outcome, lane.index);
      else this.#halt({ cause: outcome }, undefined);
      if (this.#plan.limits.onProgress) this.#reportProgress();
    }
    this.pump();
  }

  #reportProgress(): void {
    const { source, limits: { onProgress } } = this.#plan;
    const done = this.#started - this.#running;
    try {
      const result = onProgress!({ done, total: source.size });
      if (isThenable(result)) result.then(ignore, (error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  /** Running tasks get `reason`; without one, the standard `AbortError`. */
  #halt(failure: Failure | undefined, reason: unknown): void {
    this.#failure ??= failure;
    if (this.#stopped) return;
    this.#stopped = true;
    for (const { work } of this.#lanes) if (work) Work.abandon(work, reason);
  }

  #wrapUp(): void {
    const { drain, signal } = this.#plan.limits;
    if (!this.#closed) this.#close();
    if (
      this.#ended || (drain && this.#running > 0) ||
      (this.#waitingForSource && !this.#failure)
    ) return;
    this.#ended = true;
    unwatch(signal, this);
    this.#onEnd(this.#failure);
  }

  #close(): void {
    const { source, limits } = this.#plan;
    this.#stopped = this.#closed = true;
    this.#rate?.clear();
    try {
      const closing = source.close();
      if (!closing) return;
      this.#waitingForSource = limits.drain || !!this.#collector.awaitsClose;
      closing.then(() => {
        this.#waitingForSource = false;
        this.pump();
      }, (error) => this.fail(error));
    } catch (error) {
      this.#failure ??= { cause: error };
    }
  }
}
