import type { Failure } from "../core/outcome.ts";
import type { AttemptConfig } from "./config.ts";

/** What ran out. */
export type GiveUpReason = "retries" | "duration";

/** How far a run has come. */
export interface AttemptProgress<T> {
  readonly config: AttemptConfig;
  /** Attempts started. */
  readonly count: number;
  readonly lastResult: T | undefined;
  readonly lastFailure: Failure | undefined;
  /** The last failure is an attempt's timeout. */
  readonly timedOut: boolean;
}

/** How a call ends: with `failure` if there is one, else with `value`. */
export interface Outcome<T> {
  value?: T;
  failure?: Failure;
  /** We made the error, so we may give it a better stack. */
  ours?: boolean;
  /**
   * Makes this provisional. The work stops, but the call stays open to its
   * signal until `decide` is called.
   */
  review?: (decide: (final: Outcome<T>) => void) => void;
}

/** What sets one kind of timed attempts apart from the others. */
export interface AttemptStrategy<T> {
  /** Whether a value ends the call; may be async. Absent: any value does. */
  accepts?(value: T): unknown;
  giveUp(run: AttemptProgress<T>, spent: GiveUpReason): Outcome<T>;
}
