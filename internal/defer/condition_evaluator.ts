import { addCauseIfMissing } from "../core/error_cause.ts";
import { andThen, type Failure, isThenable } from "../core/outcome.ts";
import { AsyncMarker } from "../runtime/async_context.ts";
import type { GateStateMachine, TestTrigger } from "./gate_state_machine.ts";
import type { ValueOptions } from "./options.ts";

/** A test of an async condition that has not settled yet. */
interface AsyncTest {
  /** Resolves once the gate has acted on the result. It never rejects. */
  finished: Promise<void>;
  trigger: TestTrigger;
  /** Whether another test was requested meanwhile, and has to follow this one. */
  needsFollowUp: boolean;
}

interface EvaluatorConfig {
  /** Returns a truthy value, or a promise of one, if the condition is met. */
  predicate: () => unknown;
  /** Whether the predicate runs user code, which could return a promise. */
  mayBeAsync: boolean;
  retryIf: ValueOptions["retryIf"];
}

/**
 * Tests a predicate, which may be async, on behalf of a gate.
 *
 * Invariants:
 *
 * - At most one test is in flight. All requests that arrive meanwhile share one
 *   follow-up test, because the first may have read a stale value.
 * - A deferred call that the predicate itself makes requests no test. Otherwise
 *   each test would trigger the next for ever.
 */
export class ConditionEvaluator {
  /** The last error that the predicate threw or rejected with. */
  lastFailure: Failure | undefined;
  testInFlight: AsyncTest | undefined;

  readonly #gate: GateStateMachine;
  readonly #config: EvaluatorConfig;
  /** After the first test, this says whether the last test was async. */
  #expectsAsyncResult: boolean;
  #isPredicateOnStack = false;
  /** Identifies the calls that an async predicate makes after an `await`. */
  #asyncMarker: AsyncMarker | undefined;

  constructor(gate: GateStateMachine, config: EvaluatorConfig) {
    this.#gate = gate;
    this.#config = config;
    this.#expectsAsyncResult = config.mayBeAsync;
  }

  /** An async test returns false, and opens or fails the gate when it settles. */
  test(trigger: TestTrigger): boolean {
    if (this.#isPredicateOnStack) return false;
    if (trigger === "call" && this.#mayBeCalledByPredicate()) return false;
    if (this.testInFlight) {
      this.testInFlight.needsFollowUp = true;
      return false;
    }
    const result = this.#runMarkedPredicate();
    if (!isThenable(result)) return Boolean(result);
    this.#awaitResult(result, trigger);
    return false;
  }

  /** Abandons the test in flight, which may never settle, and the last error. */
  reset(): void {
    this.testInFlight = undefined;
    this.lastFailure = undefined;
    this.#releaseAsyncMarker();
  }

  #mayBeCalledByPredicate(): boolean {
    if (this.#asyncMarker) return this.#asyncMarker.isInsideRun;
    // Without async context the caller is unknown. Ignoring the calls that
    // arrive during a follow-up test is enough to prevent an endless chain.
    return this.testInFlight?.trigger === "followUp";
  }

  #runMarkedPredicate(): unknown {
    let result: unknown;
    this.#isPredicateOnStack = true;
    try {
      if (this.#expectsAsyncResult) this.#asyncMarker ??= AsyncMarker.create();
      result = this.#asyncMarker
        ? this.#asyncMarker.run(() => this.#runPredicate())
        : this.#runPredicate();
      return result;
    } finally {
      this.#isPredicateOnStack = false;
      this.#expectsAsyncResult = isThenable(result);
      // On Node 20, a marker slows down every promise until it is released.
      if (!this.#expectsAsyncResult) this.#releaseAsyncMarker();
    }
  }

  #releaseAsyncMarker(): void {
    this.#asyncMarker?.release();
    this.#asyncMarker = undefined;
  }

  #runPredicate(): unknown {
    const { predicate } = this.#config;
    return callAndCatch(predicate, (error) => this.#applyRetryIf(error));
  }

  /** Returns false if `retryIf` accepts the error, and rethrows it otherwise. */
  #applyRetryIf(error: unknown): unknown {
    const { retryIf } = this.#config;
    // This is set first, as the deadline may pass while `retryIf` is pending.
    this.lastFailure = { cause: error };
    const shouldRetry = callAndCatch(() => retryIf?.(error), (hookError) => {
      addCauseIfMissing(hookError, error);
      throw hookError;
    });
    return andThen(shouldRetry, (isRetryable) => {
      if (!isRetryable) throw error;
      return false;
    });
  }

  #awaitResult(result: PromiseLike<unknown>, trigger: TestTrigger): void {
    const finishUnlessAbandoned = (updateGate: () => void) => {
      if (this.testInFlight !== test) return;
      this.testInFlight = undefined;
      updateGate();
    };
    const finished = Promise.resolve(result).then(
      (isMet) =>
        finishUnlessAbandoned(() => {
          if (isMet) this.#gate.open();
          else if (test.needsFollowUp) this.#gate.openIfMet("followUp");
        }),
      (error) => finishUnlessAbandoned(() => this.#gate.fail(error)),
    );
    const test: AsyncTest = { finished, trigger, needsFollowUp: false };
    this.testInFlight = test;
  }
}

/** Passes what `fn` throws or rejects with to `onError`. A sync `fn` stays sync. */
function callAndCatch(
  fn: () => unknown,
  onError: (error: unknown) => unknown,
): unknown {
  try {
    const result = fn();
    return isThenable(result) ? Promise.resolve(result).catch(onError) : result;
  } catch (error) {
    return onError(error);
  }
}
