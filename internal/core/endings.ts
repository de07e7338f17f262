import type { Failure } from "./outcome.ts";

/** An error of an attempt or of the whole call. */
export interface AttemptFailure extends Failure {
  /** The library created the error, and so may replace its stack trace. */
  isLibraryError?: boolean;
}

/** How an attempt ended by itself. */
export type SettledKind =
  /** Its result was accepted. */
  | "success"
  /** Its result failed the condition. */
  | "unmet"
  /** It threw, or the condition did. */
  | "error";

/** Why an attempt was abandoned while it ran. */
export type AbandonedKind =
  /** It reached `attemptTimeout`. */
  | "timeout"
  /** The call reached its `duration`. */
  | "deadline"
  /** The caller aborted the call. */
  | "aborted"
  /** The limiter aborted it, as `cancel` does. */
  | "rejected";

/** How a circuit breaker counts an attempt. */
export type Verdict = "success" | "failure" | "neither";

/** How an attempt that had started ended. */
export interface AttemptEnd<T = unknown> {
  kind: SettledKind | AbandonedKind;
  result?: T | undefined;
  /** Its error, or a result that a strategy counts as a failure. */
  failure?: AttemptFailure | undefined;
  /** Replaces the verdict that a breaker would draw from `kind`. */
  verdict?: Verdict | undefined;
  /** Forbids a retry, whatever the options say. */
  isFinal?: boolean | undefined;
  /** The status of the attempt's HTTP response, for listeners. */
  status?: number | undefined;
}

/** Why no further attempt follows one that did not succeed. */
export type GiveUpReason =
  /** No attempts are left. */
  | "exhausted"
  /** The call has reached its `duration`. */
  | "timeout"
  /** A hook or an option forbids the retry. */
  | "declined"
  /** The retry budget is empty. */
  | "budget";

/** The call rejects with `failure` if there is one, or resolves with `value`. */
export interface CallEnd<T = unknown> {
  kind: GiveUpReason | "success" | "refused" | "aborted";
  value?: T | undefined;
  failure?: AttemptFailure | undefined;
}

/** Returns what an attempt threw or was aborted with, and never its result. */
export function errorOf({ kind, failure }: AttemptEnd): unknown {
  return kind === "success" || kind === "unmet" ? undefined : failure?.cause;
}
