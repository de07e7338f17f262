import type { AttemptConfig } from "./config.ts";
import type {
  AttemptEnd,
  AttemptFailure,
  CallEnd,
  GiveUpReason,
} from "../core/endings.ts";

/** The state of an attempt loop, as a strategy sees it. */
export interface AttemptProgress<T> {
  readonly config: AttemptConfig;
  readonly attemptCount: number;
  readonly lastResult: T | undefined;
  readonly lastFailure: AttemptFailure | undefined;
}

/** How a call that gives up ends. Its `kind` defaults to the reason. */
export interface CallOutcome<T> extends Partial<CallEnd<T>> {
  /**
   * Makes the outcome provisional. The loop stops its work and calls this
   * function, which must pass the final outcome to `end`. Until then, the
   * caller's signal can still abort the call.
   */
  finalize?: (end: (outcome: CallOutcome<T>) => void) => void;
}

/** The decisions in which `retry`, `until`, `timeout` and polling differ. */
export interface AttemptStrategy<T> {
  /** Whether `observe` sees the call. The library's own uses give no events. */
  readonly isObserved?: boolean;
  /** Tests whether a result ends the call, and may be async. Default: true. */
  accepts?(result: T): unknown;
  /** Adds what only the strategy knows to an attempt that ended by itself or timed out. */
  refine?(end: AttemptEnd<T>): AttemptEnd<T>;
  /** Returns a promise until which a result keeps its slot in the limiter. */
  holdSlot?(result: T | undefined): PromiseLike<unknown> | undefined;
  /** Chooses the outcome of a call that makes no further attempt. */
  giveUp(progress: AttemptProgress<T>, reason: GiveUpReason): CallOutcome<T>;
}
