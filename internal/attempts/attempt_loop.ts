import { addCauseIfMissing } from "../core/error_cause.ts";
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
import { clearTimer, startTimer, type Timer } from "../timers/timer.ts";
import { CancellableContext } from "../core/context.ts";
import { acquireSlot, type ReleaseSlot } from "./admission.ts";
import type {
  AttemptFailure,
  AttemptProgress,
  AttemptStrategy,
  CallOutcome,
  GiveUpReason,
} from "./strategy.ts";
import { type AttemptConfig, computeWaitMs } from "./config.ts";
import { tokenBucketOf } from "./token_bucket.ts";

export type AttemptFunction<T> = (
  context: AttemptContext,
) => T | PromiseLike<T>;

/**
 * Runs one call of `retry`, `until`, `timeout` or a poll. Each round goes
 * through these stages, and the methods below are in the same order:
 *
 * 1. Acquire a slot from the limiter, if there is one.
 * 2. Call `fn`, and end the call if the strategy accepts its result.
 * 3. After an error, end the call unless `retryIf` allows a retry.
 * 4. Give up if the attempts, the time or the retry budget have run out.
 * 5. Call `wait`, which may also give up. Then call `onRetry`, and wait.
 *
 * The loop uses callbacks instead of `await`, so that an abort or a deadline
 * takes effect at once and a synchronous `fn` needs no turn of the event loop.
 *
 * A step is an attempt (stages 1 and 2) or one call of a hook, and is
 * identified by its context. These invariants always hold:
 *
 * - At most one step is current, and only `#setStep` changes which. A step that
 *   is no longer current has been abandoned, and cannot advance the loop.
 * - User code can end the call by aborting its signal. So after user code has
 *   run, the loop checks that the step is still current before it continues.
 * - Every call ends in `#end`, and the first outcome to arrive there wins.
 * - Each result of `fn` is either returned or passed to `onDiscard`, once.
 */
export class AttemptLoop<T> implements Abortable, AttemptProgress<T> {
  readonly config: AttemptConfig;
  attemptCount = 0;
  lastResult: T | undefined;
  lastFailure: AttemptFailure | undefined;

  readonly #fn: AttemptFunction<T>;
  readonly #strategy: AttemptStrategy<T>;
  #resolve: (value: T) => void = noop;
  #reject: (error: unknown) => void = noop;
  /** There is no current step during a wait, or after the call has ended. */
  #currentStep: CancellableContext | undefined;
  /** Times either the current attempt or the wait before the next one. */
  #stepTimer: Timer | undefined;
  #deadlineTimer: Timer | undefined;
  /** The current attempt's task, if the limiter is one of ours. */
  #limiterTask: Abortable | undefined;
  /** Only `overshoot` lets the loop continue past its deadline. */
  #isPastDeadline = false;
  #hasEnded = false;
  #lastResultNeedsDiscard = false;
  /** Includes attempts that were abandoned but have not settled. */
  #runningAttemptCount = 0;
  #onDrained: (() => void) | undefined;

  constructor(
    fn: AttemptFunction<T>,
    config: AttemptConfig,
    strategy: AttemptStrategy<T>,
  ) {
    this.#fn = fn;
    this.config = config;
    this.#strategy = strategy;
  }

  /**
   * Does what `start` does, for a strategy that accepts any result. Most first
   * attempts succeed, so when no option can delay or interrupt the first one,
   * the loop is constructed only after it has failed. That halves the cost.
   */
  static run<T>(
    fn: AttemptFunction<T>,
    config: AttemptConfig,
    strategy: AttemptStrategy<T>,
  ): Promise<T> {
    const needsLoop = config.signal || config.limiter || config.budget ||
      config.duration !== Infinity || config.attemptTimeout !== Infinity;
    if (needsLoop) return new AttemptLoop(fn, config, strategy).start();

    const continueInLoop = (error: unknown) => {
      const loop = new AttemptLoop(fn, config, strategy);
      const promise = loop.#createPromise();
      loop.attemptCount = 1;
      loop.#handleAttemptError(error);
      return promise;
    };
    try {
      const firstResult = fn(new CancellableContext(1));
      return Promise.resolve(firstResult).then(undefined, continueInLoop);
    } catch (error) {
      return continueInLoop(error);
    }
  }

  /** Starts the first attempt, and returns the promise of the whole call. */
  start(): Promise<T> {
    const promise = this.#createPromise();
    if (subscribeToAbort(this.config.signal, this)) {
      tokenBucketOf(this.config.budget)?.earn();
      // The deadline is the first timer to be set, so that it wins a tie.
      if (this.config.duration !== Infinity) this.#startDeadlineTimer();
      if (!this.#hasEnded) this.#queueAttempt();
    }
    return promise;
  }

  /** Rejects the call with `reason`, and cancels the current step. */
  abort(reason: unknown): void {
    this.#end({ failure: { cause: reason } });
  }

  #createPromise(): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  #startDeadlineTimer(): void {
    const { duration, overshoot } = this.config;
    this.#isPastDeadline = overshoot && duration === 0;
    this.#deadlineTimer = this.#startTimer(duration, () => {
      if (overshoot) this.#isPastDeadline = true;
      else this.#giveUp("duration");
    });
  }

  // Stages 1 and 2: the attempt.

  #queueAttempt(): void {
    const { limiter } = this.config;
    const attempt = new CancellableContext(this.attemptCount + 1);
    this.#setStep(attempt);
    if (!limiter) return this.#runAttempt(attempt, noop);
    const limiterTask = acquireSlot(limiter, {
      attempt,
      config: this.config,
      onAcquired: (releaseSlot) => this.#runAttempt(attempt, releaseSlot),
      onRejected: (reason) => {
        if (this.#currentStep === attempt) this.abort(reason);
      },
    });
    if (this.#currentStep === attempt) this.#limiterTask = limiterTask;
  }

  #runAttempt(attempt: CancellableContext, releaseSlot: ReleaseSlot): void {
    // Calling `this.#fn()` would expose the loop to the user as `this`.
    const fn = this.#fn;
    if (this.config.attemptTimeout !== Infinity) this.#startAttemptTimer();
    if (this.#hasEnded) return releaseSlot(undefined, undefined);
    this.attemptCount++;
    this.#runningAttemptCount++;
    invoke(
      () => fn(attempt),
      (result) => this.#testResult(attempt, releaseSlot, result),
      (cause) => {
        this.#releaseAttempt(releaseSlot, undefined, { cause });
        if (this.#currentStep === attempt) this.#handleAttemptError(cause);
      },
      this.#resolve,
    );
  }

  /** The test is part of the attempt, and shares its timeout and its slot. */
  #testResult(
    attempt: CancellableContext,
    releaseSlot: ReleaseSlot,
    result: T,
  ): void {
    if (this.#currentStep !== attempt) {
      callHook(this.config.onDiscard, result);
      return this.#releaseAttempt(releaseSlot, result);
    }
    this.lastResult = result;
    this.#lastResultNeedsDiscard = true;
    invoke(
      () => this.#strategy.accepts ? this.#strategy.accepts(result) : true,
      (isAccepted) => {
        this.#releaseAttempt(releaseSlot, result);
        if (this.#currentStep !== attempt) return;
        if (isAccepted) this.#end({ value: result });
        else this.#retryOrGiveUp(this.#reachedLimit(), undefined, result);
      },
      (cause) => {
        this.#releaseAttempt(releaseSlot, result, { cause });
        if (this.#currentStep !== attempt) return;
        this.#handleAttemptError(cause, result);
      },
      this.#resolve,
    );
  }

  /** Runs once for each attempt when it settles, even if it was abandoned. */
  #releaseAttempt(
    releaseSlot: ReleaseSlot,
    result: T | undefined,
    failure?: Failure,
  ): void {
    this.#runningAttemptCount--;
    releaseSlot(failure, result);
    this.#onDrained?.();
  }

  #startAttemptTimer(): void {
    const { attemptTimeout, message } = this.config;
    this.#stepTimer = this.#startTimer(attemptTimeout, () => {
      const error = new TimeoutError(withLabel(
        message,
        `Attempt ${this.attemptCount} timed out after ${attemptTimeout}ms`,
      ));
      this.lastFailure = { cause: error, isLibraryError: true };
      this.#endStep(this.lastFailure);
      // A listener on the attempt's signal may have ended the call.
      if (!this.#hasEnded) this.#retryOrGiveUp(this.#reachedLimit(), error);
    });
  }

  // Stages 3 to 5: deciding whether to retry, and waiting.

  #handleAttemptError(error: unknown, result?: T): void {
    const { retryIf } = this.config;
    // An attempt that failed before the deadline is retried even if the
    // deadline passes during `retryIf`, so the limits are checked first.
    const reachedLimit = this.#reachedLimit();
    this.lastFailure = { cause: error };
    this.#runHook(
      () => retryIf(error, { attempt: this.attemptCount }),
      (shouldRetry) => {
        if (shouldRetry) this.#retryOrGiveUp(reachedLimit, error, result);
        else this.abort(error);
      },
    );
  }

  #reachedLimit(): GiveUpReason | undefined {
    if (this.#isPastDeadline) return "duration";
    return this.attemptCount >= this.config.attempts ? "retries" : undefined;
  }

  #retryOrGiveUp(
    reachedLimit: GiveUpReason | undefined,
    error: unknown,
    result?: T,
  ): void {
    const bucket = tokenBucketOf(this.config.budget);
    const failed = { attempt: this.attemptCount, error, result };
    this.#endStep();
    if (reachedLimit) this.#giveUp(reachedLimit);
    else if (bucket && !bucket.spend()) this.#giveUp("retries");
    else this.#whenDrained(() => this.#scheduleRetry(failed));
  }

  #scheduleRetry(failed: FailedAttempt<T>): void {
    const { budget, onRetry } = this.config;
    this.#runHook(() => computeWaitMs(failed, this.config), (wait) => {
      if (wait === false) {
        tokenBucketOf(budget)?.refund?.();
        return this.#giveUp("retries");
      }
      this.#runHook(
        (context) => onRetry?.(Object.assign(context, failed, { wait })),
        () => this.#startWaitTimer(wait),
      );
    });
  }

  #startWaitTimer(ms: number): void {
    this.#stepTimer = this.#startTimer(ms, () => this.#queueAttempt());
    // `onDiscard` may abort the call, which must find the timer to clear it.
    this.#discardLastResult();
  }

  // Ending the call.

  #giveUp(reason: GiveUpReason): void {
    const outcome = this.#strategy.giveUp(this, reason);
    if (!outcome.finalize) return this.#end(outcome);
    // The budget's `onEmpty` may have ended the call already.
    if (this.#hasEnded) return;
    clearTimer(this.#deadlineTimer);
    this.#endStep(outcome.failure);
    // So may a listener on the signal of the cancelled step.
    if (!this.#hasEnded) outcome.finalize((final) => this.#end(final));
  }

  #end(outcome: CallOutcome<T>): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    clearTimer(this.#deadlineTimer);
    unsubscribeFromAbort(this.config.signal, this);
    this.#endStep(outcome.failure);
    this.#whenDrained(() => this.#settlePromise(outcome));
  }

  #settlePromise({ value, failure }: CallOutcome<T>): void {
    if (!failure) return this.#resolve(value as T);
    this.#discardLastResult();
    if (!failure.isLibraryError) return this.#reject(failure.cause);
    // An error created in a timer has no frame of the caller. Rethrowing it in
    // a promise chain that leads to the call's promise gives it those frames.
    Promise.resolve(failure.cause as Error).then(rethrowWithAsyncStack)
      .then(this.#resolve, this.#reject);
  }

  #discardLastResult(): void {
    if (!this.#lastResultNeedsDiscard) return;
    this.#lastResultNeedsDiscard = false;
    callHook(this.config.onDiscard, this.lastResult);
  }

  // Steps.

  /** Workers cap a request's timers. One that cannot be set ends the call. */
  #startTimer(ms: number, callback: () => void): Timer | undefined {
    try {
      return startTimer(ms, callback, this.config.unref);
    } catch (error) {
      this.abort(error);
      return undefined;
    }
  }

  /** Changes the current step, and drops whatever the loop was waiting for. */
  #setStep(step: CancellableContext | undefined): void {
    clearTimer(this.#stepTimer);
    this.#stepTimer = undefined;
    this.#onDrained = undefined;
    this.#limiterTask = undefined;
    this.#currentStep = step;
  }

  /** Leaves the current step. Given a failure, it also cancels that step. */
  #endStep(failure?: Failure): void {
    const step = this.#currentStep;
    const limiterTask = this.#limiterTask;
    this.#setStep(undefined);
    if (!step || !failure) return;
    limiterTask?.abort(failure.cause);
    CancellableContext.cancel(step, failure.cause);
  }

  /** Runs a hook as a step. If the hook fails, its error rejects the call. */
  #runHook<V>(
    hook: (context: CancellableContext) => V | PromiseLike<V>,
    onValue: (value: V) => void,
  ): void {
    const step = new CancellableContext(this.attemptCount);
    this.#setStep(step);
    invoke(
      () => hook(step),
      (value) => {
        if (this.#currentStep !== step) return;
        this.#endStep();
        onValue(value);
      },
      (error) => {
        if (this.#currentStep !== step) return;
        // The hook has finished, so the abort must not cancel its context.
        this.#endStep();
        addCauseIfMissing(error, this.lastFailure?.cause);
        this.abort(error);
      },
      this.#resolve,
    );
  }

  /** Calls `next` now or, with `drain`, once an abandoned attempt settles. */
  #whenDrained(next: () => void): void {
    if (this.config.drain && this.#runningAttemptCount > 0) {
      this.#onDrained = next;
    } else next();
  }
}
