import { UntilError } from "../../until_error.ts";
import { addCauseIfMissing } from "../core/error_cause.ts";
import type { UntilOptions } from "../core/attempt_types.ts";
import type {
  AttemptProgress,
  AttemptStrategy,
  CallOutcome,
} from "./strategy.ts";
import type { UntilConfig } from "./until_config.ts";
import type { GiveUpReason } from "../core/endings.ts";

/** Tests the results of one `until` call, and builds its `UntilError`. */
export class UntilStrategy implements AttemptStrategy<unknown> {
  readonly isObserved = true;
  readonly #condition: (value: unknown) => unknown;
  readonly #config: UntilConfig;
  /** `UntilError` and `onError` expose the object that the caller passed. */
  readonly #originalOptions: UntilOptions;
  readonly #startedAt = Date.now();
  readonly #capturedResults: unknown[] = [];

  constructor(
    condition: (value: unknown) => unknown,
    config: UntilConfig,
    originalOptions: UntilOptions,
  ) {
    this.#condition = condition;
    this.#config = config;
    this.#originalOptions = originalOptions;
  }

  accepts(result: unknown): unknown {
    const { captureResults } = this.#config;
    if (captureResults > 0) {
      const captured = this.#capturedResults;
      captured.push(result);
      if (captured.length > captureResults) captured.shift();
    }
    // Calling `this.#condition()` would expose the strategy as `this`.
    const condition = this.#condition;
    return condition(result);
  }

  giveUp(
    progress: AttemptProgress<unknown>,
    reason: GiveUpReason,
  ): CallOutcome<unknown> {
    const errorType: UntilError["errorType"] = reason === "timeout"
      ? "duration"
      : "retries";
    const { config, attemptCount, lastResult, lastFailure } = progress;
    const { onError } = this.#config;
    const options = this.#originalOptions;
    const details = {
      errorType,
      nbAttempts: attemptCount,
      startedAt: this.#startedAt,
      capturedResults: this.#capturedResults,
    };
    // The wall clock may be frozen or set back, but a deadline that has fired
    // proves that at least `duration` has passed.
    const minDuration = errorType === "duration" ? config.duration : 0;
    const duration = Math.max(Date.now() - this.#startedAt, minDuration);
    const error = new UntilError(
      { ...details, duration, options, lastResult },
      config.message,
      lastFailure,
    );
    const failure = { cause: error, isLibraryError: true };
    if (!onError) return { failure };
    return {
      failure,
      finalize(end) {
        const reject = (cause: unknown) => end({ failure: { cause } });
        new Promise((resolve) =>
          resolve(onError({ ...details, reject }, options))
        ).then(() => end({ failure }), (hookError) => {
          addCauseIfMissing(hookError, lastFailure?.cause);
          reject(hookError);
        });
      },
    };
  }
}
