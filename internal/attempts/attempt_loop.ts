import { TimeoutError } from "../../timeout_error.ts";
import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import type { AttemptContext, FailedAttempt } from "../core/attempt_types.ts";
import { withLabel } from "../validation/describe.ts";
import { invoke } from "../core/invoke.ts";
import { callHook, type Failure, noop } from "../core/outcome.ts";
import { rethrowWithAsyncStack } from "../runtime/stack.ts";
import { clearTimer, startTimer, type Timer } from "../runtime/timer.ts";
import { CancellableContext } from "../core/context.ts";
import { admit, type Leave } from "./admission.ts";
import type {
  AttemptProgress,
  AttemptStrategy,
  GiveUpReason,
  Outcome,
} from "./strategy.ts";
import { type AttemptConfig, waitAfter } from "./config.ts";
import { tokenBucketOf } from "./token_bucket.ts";

export type AttemptFunction<T> = (
  context: AttemptContext,
) => T | PromiseLike<T>;

/**
 * The timed-attempts engine: one call of `until`, `retry` and the like. A round
 * is limiter → attempt → goal → `retryIf` → `onRetry` → wait, and the methods
 * are in that order. Always true:
 *
 * - At most one step is current, and only `#moveTo` changes which. What any
 *   other step reports is stale. The user's code may end the call, so after it
 *   has run, a step first checks that it is still current.
 * - Every ending goes through `#end`, and the first outcome without a `review`
 *   stands.
 * - Each value of `fn` is returned or discarded, once.
 */
export class AttemptLoop<T> implements Abortable, AttemptProgress<T> {
  readonly config: AttemptConfig;
  count = 0;
  lastResult: T | undefined;
  lastFailure: Failure | undefined;
  timedOut = false;

  readonly #fn: AttemptFunction<T>;
  readonly #goal: AttemptStrategy<T>;
  #resolve: (value: T) => void = noop;
  #reject: (error: unknown) => void = noop;
  /** The context of the current attempt or hook. A wait has none. */
  #step: CancellableContext | undefined;
  /** The current step's: an attempt's timeout, or the wait. */
  #timer: Timer | undefined;
  #deadline: Timer | undefined;
  /** With `overshoot`, the duration has passed. */
  #overdue = false;
  #ended = false;
  /** `lastResult` has been neither returned nor discarded. */
  #ownsResult = false;
  /** Attempts that have begun and not settled, abandoned ones included. */
  #unsettled = 0;
  #afterDrain: (() => void) | undefined;

  constructor(
    fn: AttemptFunction<T>,
    policy: AttemptConfig,
    goal: AttemptStrategy<T>,
  ) {
    this.#fn = fn;
    this.config = policy;
    this.#goal = goal;
  }

  /**
   * Runs a call that any value ends. If nothing can interrupt its first
   * attempt, which usually passes, no run is built unless that fails.
   */
  static run<T>(
    fn: AttemptFunction<T>,
    policy: AttemptConfig,
    goal: AttemptStrategy<T>,
  ): Promise<T> {
    if (
      policy.signal || policy.limiter || policy.budget ||
      policy.duration !== Infinity || policy.attemptTimeout !== Infinity
    ) return new AttemptLoop(fn, policy, goal).start();
    const takeOver = (error: unknown) => {
      const run = new AttemptLoop(fn, policy, goal);
      const promise = run.#promise();
      run.count = 1;
      run.#threw(error, undefined);
      return promise;
    };
    try {
      return Promise.resolve(fn(new CancellableContext(1))).then(
        undefined,
        takeOver,
      );
    } catch (error) {
      return takeOver(error);
    }
  }

  start(): Promise<T> {
    const promise = this.#promise();
    if (subscribeToAbort(this.config.signal, this)) {
      tokenBucketOf(this.config.budget)?.earn();
      // Set before any other timer, so that the deadline wins a tie.
      if (this.config.duration !== Infinity) this.#setDeadline();
      this.#queue();
    }
    return promise;
  }

  abort(reason: unknown): void {
    this.#end({ failure: { cause: reason } });
  }

  #promise(): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  #setDeadline(): void {
    const { duration, overshoot, unref } = this.config;
    this.#overdue = overshoot && duration === 0;
    this.#deadline = startTimer(duration, () => {
      if (overshoot) this.#overdue = true;
      else this.#giveUp("duration");
    }, unref);
  }

  #queue(): void {
    const attempt = new CancellableContext(this.count + 1);
    this.#moveTo(attempt);
    if (!this.config.limiter) return this.#attempt(attempt, noop);
    admit(
      this.config,
      attempt,
      (leave) => this.#attempt(attempt, leave),
      (reason) => this.#step === attempt && this.abort(reason),
    );
  }

  /** Calls `fn` and asks the goal. However late, `settled` hears of it once. */
  #attempt(attempt: CancellableContext, leave: Leave): void {
    const fn = this.#fn;
    const settled = (result?: T, failure?: Failure, accepted?: unknown) => {
      this.#unsettled--;
      leave(failure, result);
      if (this.#step !== attempt) this.#afterDrain?.();
      else if (failure) this.#threw(failure.cause, result);
      else if (accepted) this.#end({ value: result as T });
      else this.#failed(undefined, result, this.#overdue);
    };
    const judge = (result: T) => {
      if (this.#step !== attempt) {
        callHook(this.config.onDiscard, result);
        return settled(result);
      }
      this.lastResult = result;
      this.#ownsResult = true;
      invoke(
        () => this.#goal.accepts ? this.#goal.accepts(result) : true,
        (accepted) => settled(result, undefined, accepted),
        (cause) => settled(result, { cause }),
        this.#resolve,
      );
    };
    const threw = (cause: unknown) => settled(undefined, { cause });
    this.count++;
    this.#unsettled++;
    if (this.config.attemptTimeout !== Infinity) this.#setTimeout(attempt);
    invoke(() => fn(attempt), judge, threw, this.#resolve);
  }

  #setTimeout(attempt: CancellableContext): void {
    const { attemptTimeout, message, unref } = this.config;
    this.#timer = startTimer(attemptTimeout, () => {
      const text = `Attempt ${this.count} timed out after ${attemptTimeout}ms`;
      const error = new TimeoutError(withLabel(message, text));
      this.lastFailure = { cause: error };
      this.timedOut = true;
      this.#moveTo(undefined);
      CancellableContext.cancel(attempt, error);
      // A listener on the attempt's signal may have ended the call.
      if (!this.#ended) this.#failed(error, undefined, this.#overdue);
    }, unref);
  }

  #threw(error: unknown, result: T | undefined): void {
    const { retryIf } = this.config;
    // Read now: time that `retryIf` takes does not make the attempt late.
    const overdue = this.#overdue;
    this.lastFailure = { cause: error };
    this.timedOut = false;
    this.#hook(() => retryIf(error, { attempt: this.count }), (again) => {
      if (again) this.#failed(error, result, overdue);
      else this.abort(error);
    });
  }

  #failed(error: unknown, result: T | undefined, overdue: boolean): void {
    const { attempts, budget } = this.config;
    const failed = { attempt: this.count, error, result };
    this.#moveTo(undefined);
    if (overdue) this.#giveUp("duration");
    else if (
      this.count >= attempts || tokenBucketOf(budget)?.spend() === false
    ) {
      this.#giveUp("retries");
    } else this.#drain(() => this.#prepareRetry(failed));
  }

  #prepareRetry(failed: FailedAttempt<T>): void {
    const { onRetry } = this.config;
    this.#hook(() => waitAfter(failed, this.config), (wait) => {
      this.#hook(
        (context) => onRetry?.(Object.assign(context, failed, { wait })),
        () => this.#wait(wait),
      );
    });
  }

  #wait(ms: number): void {
    this.#timer = startTimer(ms, () => this.#queue(), this.config.unref);
    this.#dropResult();
  }

  #giveUp(spent: GiveUpReason): void {
    this.#end(this.#goal.giveUp(this, spent));
  }

  #end(outcome: Outcome<T>): void {
    if (this.#ended) return;
    const { failure, review } = outcome;
    const step = this.#step;
    this.#ended = !review;
    this.#moveTo(undefined);
    clearTimer(this.#deadline);
    if (!review) unsubscribeFromAbort(this.config.signal, this);
    if (failure && step) CancellableContext.cancel(step, failure.cause);
    if (!review) this.#drain(() => this.#settle(outcome));
    else if (!this.#ended) review((final) => this.#end(final));
  }

  #settle({ value, failure, ours }: Outcome<T>): void {
    if (!failure) return this.#resolve(value as T);
    this.#dropResult();
    if (!ours) return this.#reject(failure.cause);
    Promise.resolve(failure.cause as Error).then(rethrowWithAsyncStack)
      .then(this.#resolve, this.#reject);
  }

  #moveTo(step: CancellableContext | undefined): void {
    clearTimer(this.#timer);
    this.#timer = this.#afterDrain = undefined;
    this.#step = step;
  }

  /** Runs a hook as a step of its own. Its error ends the call. */
  #hook<V>(
    hook: (context: CancellableContext) => V | PromiseLike<V>,
    next: (value: V) => void,
  ): void {
    const step = new CancellableContext(this.count);
    const goOnTo = <O>(then: (outcome: O) => void) => (outcome: O) => {
      if (this.#step !== step) return;
      this.#moveTo(undefined);
      then(outcome);
    };
    const stop = (error: unknown) => this.abort(error);
    this.#moveTo(step);
    invoke(() => hook(step), goOnTo(next), goOnTo(stop), this.#resolve);
  }

  /** With `drain`, `next` waits for an abandoned attempt to settle. */
  #drain(next: () => void): void {
    if (this.config.drain && this.#unsettled > 0) this.#afterDrain = next;
    else next();
  }

  #dropResult(): void {
    if (!this.#ownsResult) return;
    this.#ownsResult = false;
    callHook(this.config.onDiscard, this.lastResult);
  }
}
