import { addCauseIfMissing, isForSingleCall } from "../core/error_cause.ts";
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
import {
  type AbandonedKind,
  type AttemptEnd,
  type AttemptFailure,
  type CallEnd,
  errorOf,
  type GiveUpReason,
} from "../core/endings.ts";
import type { AttemptProgress, AttemptStrategy } from "./strategy.ts";
import { type AttemptConfig, computeWaitMs } from "./config.ts";
import { type TokenBucket, tokenBucketOf } from "./token_bucket.ts";
import { circuitOf, type ReportAttempt } from "../core/breaker_types.ts";
import { type CallObserver, observer } from "../core/observer.ts";

export type AttemptFunction<T> = (
  context: AttemptContext,
) => T | PromiseLike<T>;

/**
 * Runs one call of `retry`, `until`, `timeout` or a poll. Each round goes
 * through these stages, and the methods below are in the same order:
 *
 * 1. Acquire a slot from the limiter, and the breaker's consent, if there is one.
 * 2. Call `fn`, and end the call if the strategy accepts its result.
 * 3. After an error, end the call unless `retryIf` allows a retry.
 * 4. Give up if the attempts, the time or the retry budget have run out.
 * 5. Call `wait`, which may also give up, as may a breaker that would still be
 *    open. Then call `onRetry`, and wait.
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
 * - Every attempt that starts ends in `#endAttempt`, once. It keeps its slot
 *   until its work has settled, which may be later.
 * - Every call ends in `#endCall`, and the first end to arrive there wins.
 * - Each result of `fn` is either returned or passed to `onDiscard`, once.
 */
export class AttemptLoop<T> implements Abortable, AttemptProgress<T> {
  readonly config: AttemptConfig;
  attemptCount = 0;
  lastResult: T | undefined;
  lastFailure: AttemptFailure | undefined;

  readonly #fn: AttemptFunction<T>;
  readonly #strategy: AttemptStrategy<T>;
  #observer: CallObserver | undefined;
  #resolve: (value: T) => void = noop;
  #reject: (error: unknown) => void = noop;
  /** There is no current step during a wait, or after the call has ended. */
  #currentStep: CancellableContext | undefined;
  /** Times either the current attempt or the wait before the next one. */
  #stepTimer: Timer | undefined;
  #deadlineTimer: Timer | undefined;
  /** Only a hint for the limiter. The timer decides when the call ends. */
  #deadlineAt: number | undefined;
  /** The current attempt's task, if the limiter is one of ours. */
  #limiterTask: Abortable | undefined;
  /** Tells any breaker how the attempt ended. Set only while an attempt runs. */
  #reportAttempt: ReportAttempt | undefined;
  /** The budget from which a token was taken for a retry that has not started. */
  #reservedFrom: TokenBucket | undefined;
  /** Only `overshoot` lets the loop continue past its deadline. */
  #isPastDeadline = false;
  #hasEnded = false;
  #lastResultNeedsDiscard = false;
  /** Includes attempts that were abandoned but have not settled. */
  #unsettledAttemptCount = 0;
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

  /** Starts the first attempt, and returns the promise of the whole call. */
  start(): Promise<T> {
    const promise = this.#createPromise();
    if (this.#strategy.isObserved) {
      this.#observer = observer?.observeCall(this.config.name);
    }
    if (subscribeToAbort(this.config.signal, this)) {
      tokenBucketOf(this.config.budget)?.earn();
      // The deadline is the first timer to be set, so that it wins a tie.
      if (this.config.duration !== Infinity) this.#startDeadlineTimer();
      if (!this.#hasEnded) this.#queueAttempt();
    }
    return promise;
  }

  /** Like `start`, for a call whose first attempt has already failed. */
  resume(
    cause: unknown,
    reportToBreaker: ReportAttempt | undefined,
  ): Promise<T> {
    const promise = this.#createPromise();
    this.attemptCount = 1;
    this.#reportAttempt = reportToBreaker;
    this.#continueAfter({ kind: "error", failure: { cause } });
    return promise;
  }

  /** Rejects the call with `reason`, and cancels the current step. */
  abort(reason: unknown): void {
    this.#endCall({ kind: "aborted", failure: { cause: reason } });
  }

  #createPromise(): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  #startDeadlineTimer(): void {
    const { duration, overshoot, limiter } = this.config;
    if (overshoot) this.#isPastDeadline = duration === 0;
    else if (limiter) this.#deadlineAt = Date.now() + duration;
    this.#deadlineTimer = this.#startTimer(duration, () => {
      if (overshoot) this.#isPastDeadline = true;
      else this.#giveUp("timeout");
    });
  }

  // Stages 1 and 2: the attempt.

  #queueAttempt(): void {
    const { limiter } = this.config;
    const attempt = new CancellableContext(this.attemptCount + 1);
    this.#setStep(attempt);
    if (!limiter) return this.#runAttempt(attempt, noop, false);
    if (this.#endIfBreakerRefuses(0)) return;
    let hasQueued = false;
    const limiterTask = acquireSlot(limiter, {
      attempt,
      config: this.config,
      deadlineAt: this.#deadlineAt,
      onAcquired: (release) => this.#runAttempt(attempt, release, hasQueued),
      onRejected: (reason) => {
        if (this.#currentStep === attempt) this.#onLimiterRejected(reason);
      },
    });
    hasQueued = true;
    if (this.#currentStep === attempt) this.#limiterTask = limiterTask;
  }

  /** Returns true if the breaker refuses an attempt that starts in `afterMs`. */
  #endIfBreakerRefuses(afterMs: number): boolean {
    const cause = circuitOf(this.config.breaker)?.refusal(afterMs);
    if (!cause) return false;
    this.#addLastFailureTo(cause);
    this.#endCall({ kind: "refused", failure: { cause } });
    return true;
  }

  #onLimiterRejected(cause: unknown): void {
    // The limiter listens to the caller's signal too, and may hear of it first.
    if (this.config.signal?.aborted) return this.abort(cause);
    if (isForSingleCall(cause)) this.#addLastFailureTo(cause);
    const kind = this.#reportAttempt ? "aborted" : "refused";
    this.#endCall({ kind, failure: { cause } }, "rejected");
  }

  /** Returns false if the call has ended instead. */
  #beginAttempt(hasQueued: boolean): boolean {
    const { attemptTimeout, breaker } = this.config;
    if (this.#hasEnded || this.#endIfBreakerRefuses(0)) return false;
    if (attemptTimeout !== Infinity) this.#startAttemptTimer();
    const report = circuitOf(breaker)?.admit(hasQueued);
    // The timer could not be set, or the breaker's hook has aborted the call.
    if (this.#hasEnded) {
      report?.();
      return false;
    }
    this.attemptCount++;
    this.#unsettledAttemptCount++;
    this.#reportAttempt = report ?? noop;
    this.#reservedFrom = undefined;
    this.#observer?.onAttemptStart();
    return true;
  }

  #runAttempt(
    attempt: CancellableContext,
    releaseSlot: ReleaseSlot,
    hasQueued: boolean,
  ): void {
    if (!this.#beginAttempt(hasQueued)) return releaseSlot();
    // Calling `this.#fn()` would expose the loop to the user as `this`.
    const fn = this.#fn;
    const onSettled = (end: AttemptEnd<T>) => {
      this.#unsettledAttemptCount--;
      const { failure, result } = end;
      releaseSlot(failure, this.#strategy.holdSlot?.(result) ?? result);
      this.#onDrained?.();
      if (this.#currentStep === attempt) this.#continueAfter(end);
    };
    invoke(
      () => fn(attempt),
      (result) => this.#testResult(attempt, result, onSettled),
      (cause) => onSettled({ kind: "error", failure: { cause } }),
      this.#resolve,
    );
  }

  /** The test is part of the attempt, and shares its timeout and its slot. */
  #testResult(
    attempt: CancellableContext,
    result: T,
    onSettled: (end: AttemptEnd<T>) => void,
  ): void {
    if (this.#currentStep !== attempt) {
      callHook(this.config.onDiscard, result);
      return onSettled({ kind: "unmet", result });
    }
    this.lastResult = result;
    this.#lastResultNeedsDiscard = true;
    invoke(
      () => this.#strategy.accepts ? this.#strategy.accepts(result) : true,
      (isMet) => onSettled({ kind: isMet ? "success" : "unmet", result }),
      // The service has answered, so a breaker ignores the condition's error.
      (cause) =>
        onSettled({
          kind: "error",
          result,
          failure: { cause },
          verdict: "success",
        }),
      this.#resolve,
    );
  }

  #startAttemptTimer(): void {
    const { attemptTimeout, message } = this.config;
    this.#stepTimer = this.#startTimer(attemptTimeout, () => {
      const text =
        `Attempt ${this.attemptCount} timed out after ${attemptTimeout}ms`;
      // An earlier timeout hands on its own `cause`, so timeouts build no chain.
      const last = this.lastFailure;
      const causeHolder = last?.isLibraryError ? last.cause as Error : last;
      const cause = new TimeoutError(withLabel(message, text), causeHolder);
      const failure = { cause, isLibraryError: true };
      this.#continueAfter({ kind: "timeout", failure });
    });
  }

  #endAttempt(end: AttemptEnd<T>): void {
    const { kind, failure } = end;
    const attempt = this.#currentStep;
    const limiterTask = this.#limiterTask;
    const report = this.#reportAttempt;
    this.#reportAttempt = undefined;
    // From here on user code runs, so the attempt must no longer be current.
    this.#setStep();
    this.#observer?.onAttemptEnd(end);
    report?.(end);
    const hasSettled = kind === "success" || kind === "unmet" ||
      kind === "error";
    if (!hasSettled) cancelStep(attempt, limiterTask, failure);
  }

  // Stages 3 to 5: deciding whether to retry, and waiting.

  /** Ends the attempt, and then either ends the call or prepares a retry. */
  #continueAfter(plainEnd: AttemptEnd<T>): void {
    const end = this.#strategy.refine?.(plainEnd) ?? plainEnd;
    const { kind, result, failure } = end;
    if (failure) this.lastFailure = failure;
    this.#endAttempt(end);
    if (this.#hasEnded) return;
    if (kind === "success") this.#endCall({ kind, value: result });
    else if (end.isFinal) this.#giveUp("declined");
    else this.#decideOnRetry(end);
  }

  #decideOnRetry(end: AttemptEnd<T>): void {
    const { kind, result, failure } = end;
    // An attempt that failed before the deadline is retried even if the
    // deadline passes during `retryIf`, so this is read first.
    const isPastDeadline = this.#isPastDeadline;
    const attempt = this.attemptCount;
    const { attempts, retryIf, retryOnTimeout } = this.config;
    const error = errorOf(end);
    const onDecided = (mayRetry: unknown) => {
      if (!mayRetry) this.#endCall({ kind: "declined", failure });
      else if (isPastDeadline) this.#giveUp("timeout");
      else if (attempt >= attempts) this.#giveUp("exhausted");
      else this.#retryIfBudgetAllows({ attempt, error, result });
    };
    if (kind !== "error") onDecided(kind === "unmet" || retryOnTimeout);
    else this.#runHook(() => retryIf(error, { attempt }), onDecided);
  }

  #retryIfBudgetAllows(failed: FailedAttempt<T>): void {
    const bucket = tokenBucketOf(this.config.budget);
    if (bucket && !bucket.spend()) return this.#giveUp("budget");
    this.#reservedFrom = bucket;
    this.#whenDrained(() => this.#scheduleRetry(failed));
  }

  #scheduleRetry(failed: FailedAttempt<T>): void {
    const { onRetry } = this.config;
    this.#runHook(() => computeWaitMs(failed, this.config), (wait) => {
      if (wait === false) return this.#giveUp("declined");
      if (this.#endIfBreakerRefuses(wait)) return;
      if (!onRetry) return this.#startWaitTimer(wait);
      this.#runHook(
        (context) => onRetry(Object.assign(context, failed, { wait })),
        () => this.#startWaitTimer(wait),
      );
    });
  }

  #startWaitTimer(ms: number): void {
    this.#observer?.onWait(ms);
    this.#stepTimer = this.#startTimer(ms, () => this.#queueAttempt());
    // `onDiscard` may abort the call, which must find the timer to clear it.
    this.#discardLastResult();
  }

  // Ending the call.

  #giveUp(kind: GiveUpReason): void {
    const { finalize, ...outcome } = this.#strategy.giveUp(this, kind);
    if (!finalize) return this.#endCall({ kind, ...outcome }, "deadline");
    // The budget's `onEmpty` may have ended the call already.
    if (this.#hasEnded) return;
    clearTimer(this.#deadlineTimer);
    this.#abandonStep("deadline", outcome.failure);
    // So may a listener on the signal of the cancelled step.
    if (!this.#hasEnded) finalize((final) => this.#endCall({ kind, ...final }));
  }

  /** `attemptKind` is how an attempt that is still running ends. */
  #endCall(end: CallEnd<T>, attemptKind: AbandonedKind = "aborted"): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    clearTimer(this.#deadlineTimer);
    unsubscribeFromAbort(this.config.signal, this);
    this.#abandonStep(attemptKind, end.failure);
    this.#observer?.onCallEnd(end);
    this.#whenDrained(() => this.#settlePromise(end));
  }

  #abandonStep(kind: AbandonedKind, failure: Failure | undefined): void {
    this.#reservedFrom?.refund?.();
    this.#reservedFrom = undefined;
    if (this.#reportAttempt) this.#endAttempt({ kind, failure });
    else this.#endStep(failure);
  }

  #settlePromise({ value, failure }: CallEnd<T>): void {
    if (!failure) return this.#resolve(value as T);
    this.#discardLastResult();
    if (!failure.isLibraryError) return this.#reject(failure.cause);
    // An error created in a timer has no frame of the caller. Rethrowing it in
    // a promise chain that leads to the call's promise gives it those frames.
    Promise.resolve(failure.cause as Error).then(rethrowWithAsyncStack)
      .then(this.#resolve, this.#reject);
  }

  #addLastFailureTo(error: unknown): void {
    addCauseIfMissing(error, this.lastFailure?.cause);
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
      this.#addLastFailureTo(error);
      this.abort(error);
      return undefined;
    }
  }

  /** Changes the current step, and drops whatever the loop was waiting for. */
  #setStep(step?: CancellableContext): void {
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
    this.#setStep();
    cancelStep(step, limiterTask, failure);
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
        this.#addLastFailureTo(error);
        this.#endCall({ kind: "declined", failure: { cause: error } });
      },
      this.#resolve,
    );
  }

  /** Calls `next` now or, with `drain`, once an abandoned attempt settles. */
  #whenDrained(next: () => void): void {
    if (this.config.drain && this.#unsettledAttemptCount > 0) {
      this.#onDrained = next;
    } else next();
  }
}

function cancelStep(
  step: CancellableContext | undefined,
  limiterTask: Abortable | undefined,
  failure: Failure | undefined,
): void {
  if (!step || !failure) return;
  limiterTask?.abort(failure.cause);
  CancellableContext.cancel(step, failure.cause);
}
