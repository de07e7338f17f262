import { TimeoutError } from "../../timeout_error.ts";
import { type Abortable, unwatch, watch } from "../core/abort.ts";
import type { AttemptContext, FailedAttempt } from "../core/attempt_types.ts";
import { labelled } from "../core/describe.ts";
import {
  discard,
  type Failure,
  ignore,
  isThenable,
  toPromise,
} from "../core/outcome.ts";
import { layTrail, NEVER, ON_JAVASCRIPTCORE, restack } from "../core/stack.ts";
import { clearTimer, startTimer, type Timer } from "../core/timer.ts";
import { Work } from "../core/work.ts";
import { admit, places } from "./admission.ts";
import type { Goal, Outcome, Progress, Spent } from "./goal.ts";
import { type Policy, waitAfter } from "./policy.ts";
import { tokensOf } from "./tokens.ts";

export type Attempted<T> = (context: AttemptContext) => T | PromiseLike<T>;

/** The call ends with its last result. */
const PASSED: Outcome<never> = {};

/**
 * The timed-attempts engine: one call of `until`, `retry` and the like. A round
 * is limiter → attempt → judge → `retryIf` → `onRetry` → wait. Always true:
 *
 * - At most one step is current, and `work` stands for it. What any other step
 *   reports is stale.
 * - Every ending goes through `end`, and the first outcome without a `review`
 *   stands.
 * - Each value of `fn` is returned or discarded, once.
 *
 * Members are declared and then assigned, and are not `#private`: class fields
 * make Node 20 slow to build each run.
 */
export class Attempts<T> implements Abortable, Progress<T> {
  declare readonly policy: Policy;
  declare count: number;
  declare lastResult: T | undefined;
  declare lastFailure: Failure | undefined;
  declare timedOut: boolean;

  declare private readonly fn: Attempted<T>;
  declare private readonly goal: Goal<T>;
  declare private fulfil: (value: T) => void;
  declare private reject: (error: unknown) => void;
  declare private work: Work | undefined;
  /** The attempt's timeout or the wait, which never run together. */
  declare private timer: Timer | undefined;
  declare private deadline: Timer | undefined;
  /** With `overshoot`, the duration has passed. */
  declare private overdue: boolean;
  declare private ended: boolean;
  /** `await` is on the stack, and will pass on a value that is accepted. */
  declare private byTrail: boolean;
  /** `lastResult` has been neither returned nor discarded. */
  declare private ownsResult: boolean;
  /** The latest attempt, its condition included, has yet to settle. */
  declare private busy: boolean;
  /** With `drain`, what waits for an abandoned attempt to settle. */
  declare private afterDrain: (() => void) | undefined;

  constructor(fn: Attempted<T>, policy: Policy, goal: Goal<T>) {
    this.fn = fn;
    this.policy = policy;
    this.goal = goal;
    this.count = 0;
    this.lastResult = undefined;
    this.lastFailure = undefined;
    this.timedOut = false;
    this.fulfil = ignore;
    this.reject = ignore;
    this.work = undefined;
    this.timer = undefined;
    this.deadline = undefined;
    this.overdue = false;
    this.ended = false;
    this.byTrail = false;
    this.ownsResult = false;
    this.busy = false;
    this.afterDrain = undefined;
  }

  /**
   * Runs a call that any value ends. If nothing can interrupt its first
   * attempt, which usually passes, no run is built unless that fails.
   */
  static run<T>(fn: Attempted<T>, policy: Policy, goal: Goal<T>): Promise<T> {
    if (
      policy.signal || policy.extras.limiter || policy.extras.budget ||
      policy.duration !== Infinity ||
      policy.attemptTimeout !== Infinity
    ) return new Attempts(fn, policy, goal).start();
    const takeOver = (error: unknown) =>
      new Attempts(fn, policy, goal).startAfter(error);
    try {
      return toPromise(fn(new Work(1))).then(undefined, takeOver);
    } catch (error) {
      return takeOver(error);
    }
  }

  start(): Promise<T> {
    const promise = this.promise();
    if (watch(this.policy.signal, this)) {
      tokensOf(this.policy.extras.budget)?.earn();
      // Set before any other timer, so that the deadline wins a tie.
      if (this.policy.duration !== Infinity) this.setDeadline();
      this.attempt();
    }
    return promise;
  }

  abort(reason: unknown): void {
    this.end({ failure: { cause: reason } });
  }

  private promise(): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.fulfil = resolve;
      this.reject = reject;
    });
  }

  private startAfter(firstError: unknown): Promise<T> {
    const promise = this.promise();
    this.count = 1;
    this.threw(firstError);
    return promise;
  }

  private setDeadline(): void {
    const { duration, extras: { overshoot, unref } } = this.policy;
    if (overshoot && duration === 0) this.overdue = true;
    // Bound, here and in `wait`, as that takes half the memory of a closure.
    this.deadline = startTimer(duration, this.expire.bind(this), unref);
  }

  private expire(): void {
    if (this.policy.extras.overshoot) this.overdue = true;
    else this.giveUp("duration");
  }

  private attempt(): void {
    const attempt = this.work = new Work(this.count + 1);
    if (this.policy.extras.limiter) this.queue(attempt);
    else this.begin(attempt);
  }

  private queue(attempt: Work): void {
    admit(this.policy, attempt, () => this.begin(attempt), (reason) => {
      if (this.work === attempt) this.abort(reason);
    });
  }

  private begin(attempt: Work): void {
    this.count++;
    this.busy = true;
    this.timer = this.policy.attemptTimeout === Infinity
      ? undefined
      : this.limit(attempt);
    const { fn } = this;
    let result: T | PromiseLike<T>;
    try {
      result = fn(attempt);
      if (isThenable(result)) {
        return this.await(attempt, result as PromiseLike<T>);
      }
    } catch (error) {
      return this.rejected(attempt, error);
    }
    this.returned(attempt, result as T);
  }

  // Lays a trail, as `layTrail` does. To spare a call that passes its cost, the
  // value goes out along the trail itself.
  private await(attempt: Work, promise: PromiseLike<T>): void {
    const heard = toPromise(promise).then((value) => {
      if (ON_JAVASCRIPTCORE) return this.returned(attempt, value);
      this.byTrail = true;
      this.returned(attempt, value);
      const passed = !this.byTrail;
      this.byTrail = false;
      return passed ? value : NEVER;
    }, (error) => {
      this.rejected(attempt, error);
      return NEVER;
    });
    if (!ON_JAVASCRIPTCORE) heard.then(this.fulfil as () => void);
  }

  private limit(attempt: Work): Timer {
    const { attemptTimeout, extras: { message, unref } } = this.policy;
    return startTimer(attemptTimeout, () => {
      const text = `Attempt ${this.count} timed out after ${attemptTimeout}ms`;
      const error = new TimeoutError(labelled(message, text));
      this.lastFailure = { cause: error };
      this.timedOut = true;
      this.moveOn(undefined);
      Work.abandon(attempt, error);
      // A listener on the attempt's signal may have ended the call.
      if (!this.ended) this.failed(error, undefined, this.overdue);
    }, unref);
  }

  private returned(attempt: Work, value: T): void {
    if (this.work !== attempt) {
      discard(this.policy.extras.onDiscard, value);
      return this.settledLate(attempt);
    }
    this.lastResult = value;
    this.ownsResult = true;
    let verdict: unknown;
    try {
      verdict = this.goal.accepts ? this.goal.accepts(value) : true;
      if (isThenable(verdict)) {
        const heard = toPromise(verdict).then(
          (accepted) => this.judged(attempt, accepted),
          (error) => this.rejected(attempt, error, value),
        );
        return layTrail(heard, this.fulfil);
      }
    } catch (error) {
      return this.rejected(attempt, error, value);
    }
    this.judged(attempt, verdict);
  }

  private judged(attempt: Work, accepted: unknown): void {
    if (this.work !== attempt) return this.settledLate(attempt);
    this.attemptSettled(attempt, undefined, this.lastResult);
    if (accepted) this.end(PASSED);
    else this.failed(undefined, this.lastResult, this.overdue);
  }

  private rejected(attempt: Work, error: unknown, result?: T): void {
    if (this.work !== attempt) return this.settledLate(attempt);
    this.attemptSettled(attempt, { cause: error });
    this.threw(error, result);
  }

  private settledLate(attempt: Work): void {
    const { afterDrain } = this;
    this.afterDrain = undefined;
    this.attemptSettled(attempt);
    afterDrain?.();
  }

  private threw(error: unknown, result?: T): void {
    const { retryIf } = this.policy;
    // Read now: time that `retryIf` takes does not make the attempt late.
    const overdue = this.overdue;
    this.timedOut = false;
    this.lastFailure = { cause: error };
    this.moveOn(new Work(this.count));
    this.follow(() => retryIf(error, { attempt: this.count }), (again) => {
      if (again) this.failed(error, result, overdue);
      else this.abort(error);
    });
  }

  private attemptSettled(
    attempt: Work,
    failure?: Failure,
    value?: T,
  ): void {
    this.busy = false;
    if (this.policy.extras.limiter) places.get(attempt)?.(failure, value);
  }

  private failed(
    error: unknown,
    result: T | undefined,
    overdue: boolean,
  ): void {
    const { attempts, wait, extras: { onRetry, drain, budget } } = this.policy;
    this.moveOn(undefined);
    if (overdue) this.giveUp("duration");
    else if (this.count >= attempts || tokensOf(budget)?.spend() === false) {
      this.giveUp("retries");
    } else if (drain && this.busy) {
      this.afterDrain = () =>
        this.askHooks({ attempt: this.count, error, result });
    } else if (typeof wait === "number" && !onRetry) this.wait(wait);
    else this.askHooks({ attempt: this.count, error, result });
  }

  private askHooks(failed: FailedAttempt<T>): void {
    const { onRetry } = this.policy.extras;
    const work = this.work = new Work(this.count);
    this.follow(() => waitAfter(failed, this.policy), (wait) => {
      if (!onRetry) return this.wait(wait);
      const context = Object.assign(work, failed, { wait });
      this.follow(() => onRetry(context), () => this.wait(wait));
    });
  }

  private wait(ms: number): void {
    this.work = undefined;
    const { unref } = this.policy.extras;
    this.timer = startTimer(Math.max(ms, 1), this.attempt.bind(this), unref);
    this.dropResult();
  }

  private dropResult(): void {
    const { onDiscard } = this.policy.extras;
    if (!onDiscard || !this.ownsResult) return;
    this.ownsResult = false;
    discard(onDiscard, this.lastResult);
  }

  private giveUp(spent: Spent): void {
    this.end(this.goal.giveUp(this, spent));
  }

  private end(outcome: Outcome<T>): void {
    if (this.ended) return;
    const { failure, review } = outcome;
    const { work } = this;
    this.ended = !review;
    this.afterDrain = undefined;
    this.moveOn(undefined);
    clearTimer(this.deadline);
    if (!review) unwatch(this.policy.signal, this);
    if (failure && work) Work.abandon(work, failure.cause);
    if (review) {
      if (!this.ended) review((final) => this.end(final));
    } else if (this.busy && this.policy.extras.drain) {
      this.afterDrain = () => this.settle(outcome);
    } else this.settle(outcome);
  }

  private settle(outcome: Outcome<T>): void {
    const { failure, ours } = outcome;
    if (outcome === PASSED) {
      if (this.byTrail) this.byTrail = false;
      else this.fulfil(this.lastResult as T);
      return;
    }
    if (!failure) return this.fulfil(outcome.value as T);
    this.dropResult();
    if (!ours) return this.reject(failure.cause);
    Promise.resolve(failure.cause as Error).then(restack).then(
      this.fulfil,
      this.reject,
    );
  }

  private moveOn(work: Work | undefined): void {
    clearTimer(this.timer);
    this.timer = undefined;
    this.work = work;
  }

  /** Runs a hook, sync or async, and goes on unless the call has ended meanwhile. */
  private follow<V>(
    hook: () => V | PromiseLike<V>,
    next: (value: V) => void,
  ): void {
    const { work } = this;
    const goOn = (value: V) => {
      if (this.work === work) next(value);
    };
    const stop = (error: unknown) => {
      if (this.work !== work) return;
      // The hook has finished, so its signal is not to be aborted.
      this.work = undefined;
      this.abort(error);
    };
    let outcome: V | PromiseLike<V>;
    try {
      outcome = hook();
      if (isThenable(outcome)) {
        return layTrail(Promise.resolve(outcome).then(goOn, stop), this.fulfil);
      }
    } catch (error) {
      return stop(error);
    }
    goOn(outcome as V);
  }
}
