import type { Failure } from "../core/outcome.ts";
import type { AttemptConfig } from "./config.ts";

/** The limit that was reached: the number of attempts, or the time. */
export type GiveUpReason = "retries" | "duration";

/** An error of an attempt or of the whole call. */
export interface AttemptFailure extends Failure {
  /** The library created the error, and so may replace its stack trace. */
  isLibraryError?: boolean;
}

/** The state of an attempt loop, as a strategy sees it. */
export interface AttemptProgress<T> {
  readonly config: AttemptConfig;
  readonly attemptCount: number;
  readonly lastResult: T | undefined;
  readonly lastFailure: AttemptFailure | undefined;
}

/** The call rejects with `failure` if there is one, or resolves with `value`. */
export interface CallOutcome<T> {
  value?: T;
  failure?: AttemptFailure | undefined;
  /**
   * Makes the outcome provisional. The loop stops its work and calls this
   * function, which must pass the final outcome to `end`. Until then, the
   * caller's signal can still abort the call.
   */
  finalize?: (end: (outcome: CallOutcome<T>) => void) => void;
}

/** The decisions in which `retry`, `until`, `timeout` and polling differ. */
export interface AttemptStrategy<T> {
  /** Tests whether a result ends the call, and may be async. Default: true. */
  accepts?(result: T): unknown;
  /** Chooses the outcome of a call that has run out of attempts or time. */
  giveUp(progress: AttemptProgress<T>, reason: GiveUpReason): CallOutcome<T>;
}
