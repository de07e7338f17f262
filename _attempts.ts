import { type Abortable, unwatch, watch } from "./_abort.ts";
import { refuseNumber } from "./_check.ts";
import { labelled } from "./_describe.ts";
import { type Failure, isThenable } from "./_outcome.ts";
import type { AttemptContext, FailedAttempt, Policy } from "./_policy.ts";
import { Timer } from "./_timer.ts";
import { Work } from "./_work.ts";
import { TimeoutError } from "./timeout_error.ts";

export type Attempted<T> = (context: AttemptContext) => T | PromiseLike<T>;

/** Which budget ran out. */
export type Budget = "retries" | "duration";

/** What sets one kind of timed attempts apart from the others. */
export interface Goal<T> {
  /** Whether a value ends the call; may be async. Absent: any value does. */
  accepts?(value: T): unknown;
  /** Must settle the run. */
  giveUp(run: Attempts<T>, spent: Budget): void;
}

class Attempt extends Work implements AttemptContext {
  readonly attempt: number;

  constructor(attempt: number) {
    super();
    this.attempt = attempt;
  }
}

/** The timed-attempts engine: one call of `until`, `retry` and the like. */
export class Attempts<T> implements Abortable {
  readonly policy: Policy;
  count = 0;
  lastResult: T | undefined;
  lastFailure: Failure | undefined;

  readonly #fn: Attempted<T>;
  readonly #goal: Goal<T>;
  #resolve!: (value: T) => void;
  #reject!: (error: unknown) => void;
  /** The attempt or hook in flight. What any other reports is stale. */
  #work: Work | undefined;
  /** The attempt's timeout or the wait, which never run together. */
  #timer: Timer | undefined;
  #deadline: Timer | undefined;
  #overdue = false;

  constructor(fn: Attempted<T>, policy: Policy, goal: Goal<T>) {
    this.#fn = fn;
    this.policy = policy;
    this.#goal = goal;
  }

  start(): Promise<T> {
    const promise = new Promise<T>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    if (watch(this.policy.signal, this)) {
      // Set before any other timer, so that the deadline wins a tie.
      if (this.policy.duration !== Infinity) this.#setDeadline();
      this.#attempt();
    }
    return promise;
  }

  resolve(value: T): void {
    this.#work = undefined;
    this.#end(undefined);
    this.#resolve(value);
  }

  abort(reason: unknown): void {
    this.#end(reason);
    this.#reject(reason);
  }

  /** Rejects with an error of our own, whose stack would show only a timer. */
  raise(error: Error): void {
    this.#end(error);
    // Within a chain that leads to our promise, V8 lists those who await it.
    Promise.resolve().then(() => {
      Error.captureStackTrace?.(error);
      throw error;
    }).then(this.#resolve, this.#reject);
  }

  /** Stops all work, but leaves the call open to the caller's signal. */
  halt(reason: unknown): void {
    this.#deadline?.clear();
    const work = this.#work;
    this.#moveOn(undefined);
    if (work) Work.abandon(work, reason);
  }

  #end(reason: unknown): void {
    unwatch(this.policy.signal, this);
    this.halt(reason);
  }

  #setDeadline(): void {
    const { duration, overshoot, unref } = this.policy;
    if (overshoot && duration === 0) this.#overdue = true;
    this.#deadline = new Timer(duration, () => {
      if (overshoot) this.#overdue = true;
      else this.#goal.giveUp(this, "duration");
    }, unref);
  }

  #moveOn(work: Work | undefined): void {
    this.#timer?.clear();
    this.#timer = undefined;
    this.#work = work;
  }

  #attempt(): void {
    const attempt = this.#work = new Attempt(++this.count);
    this.#timer = this.policy.attemptTimeout === Infinity
      ? undefined
      : this.#limit(attempt);
    this.#follow(this.#fn, attempt, this.#returned, this.#threw);
  }

  #limit(attempt: Attempt): Timer {
    const { attemptTimeout, message, unref } = this.policy;
    return new Timer(attemptTimeout, () => {
      const text = `Attempt ${this.count} timed out after ${attemptTimeout}ms`;
      const error = new TimeoutError(labelled(message, text));
      this.lastFailure = { cause: error };
      Work.abandon(attempt, error);
      // A listener on the attempt's signal may have ended the call.
      if (this.#work === attempt) this.#failed(error, undefined, this.#overdue);
    }, unref);
  }

  #returned(value: T): void {
    this.lastResult = value;
    if (this.#goal.accepts === undefined) this.resolve(value);
    else this.#judge(value);
  }

  #judge(value: T): void {
    this.#follow(
      () => this.#goal.accepts!(value),
      undefined,
      (accepted) => {
        if (accepted) this.resolve(value);
        else this.#failed(undefined, value, this.#overdue);
      },
      (error) => this.#threw(error, value),
    );
  }

  #threw(error: unknown, result?: T): void {
    const { retryIf } = this.policy;
    const overdue = this.#overdue;
    this.lastFailure = { cause: error };
    this.#moveOn(new Work());
    this.#follow(
      (context) => retryIf(error, context),
      { attempt: this.count },
      (again) => {
        if (again) this.#failed(error, result, overdue);
        else this.abort(error);
      },
      this.abort,
    );
  }

  #failed(error: unknown, result: T | undefined, overdue: boolean): void {
    const { attempts, wait, onRetry } = this.policy;
    this.#moveOn(undefined);
    if (overdue) this.#goal.giveUp(this, "duration");
    else if (this.count >= attempts) this.#goal.giveUp(this, "retries");
    else if (typeof wait === "number" && !onRetry) this.#wait(wait);
    else this.#askHooks({ attempt: this.count, error, result });
  }

  #askHooks(failed: FailedAttempt<T>): void {
    const { onRetry } = this.policy;
    const work = this.#work = new Work();
    this.#follow(() => waitAfter(failed, this.policy), undefined, (wait) => {
      if (!onRetry) return this.#wait(wait);
      const context = Object.assign(work, failed, { wait });
      this.#follow(onRetry, context, () => this.#wait(wait), this.#hookThrew);
    }, this.#hookThrew);
  }

  #hookThrew(error: unknown): void {
    this.#work = undefined;
    this.abort(error);
  }

  #wait(ms: number): void {
    this.#work = undefined;
    const { unref } = this.policy;
    this.#timer = new Timer(Math.max(ms, 1), () => this.#attempt(), unref);
  }

  /**
   * Runs user code, sync or async, as part of the work in flight, and hands on
   * its outcome unless that work was abandoned meanwhile.
   */
  #follow<A, V>(
    step: (argument: A) => V | PromiseLike<V>,
    argument: A,
    onValue: (this: this, value: V) => void,
    onError: (this: this, error: unknown) => void,
  ): void {
    const work = this.#work;
    let outcome: V | PromiseLike<V>;
    try {
      outcome = step(argument);
      if (isThenable(outcome)) {
        Promise.resolve(outcome as PromiseLike<V>).then(
          (value) => this.#work === work && onValue.call(this, value),
          (error) => this.#work === work && onError.call(this, error),
        );
        return;
      }
    } catch (error) {
      if (this.#work === work) onError.call(this, error);
      return;
    }
    if (this.#work === work) onValue.call(this, outcome as V);
  }
}

function waitAfter<T>(failed: FailedAttempt<T>, policy: Policy): number {
  const { wait, action } = policy;
  const ms = typeof wait === "number" ? wait : wait(failed);
  if (typeof ms !== "number" || Number.isNaN(ms)) {
    refuseNumber(action, "wait", "a function that returns a number", ms);
  }
  return Math.max(Math.ceil(ms), 1);
}
