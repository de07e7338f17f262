import { UntilError } from "../../until_error.ts";
import type { UntilOptions } from "../core/attempt_types.ts";
import type {
  AttemptProgress,
  AttemptStrategy,
  GiveUpReason,
  Outcome,
} from "./strategy.ts";
import type { UntilConfig } from "./until_config.ts";

/** Tests each value of one `until` call, and reports when it gives up. */
export class UntilStrategy implements AttemptStrategy<unknown> {
  readonly #condition: (value: unknown) => unknown;
  readonly #settings: UntilConfig;
  readonly #options: UntilOptions;
  readonly #startedAt = Date.now();
  readonly #captured: unknown[] = [];

  constructor(
    condition: (value: unknown) => unknown,
    settings: UntilConfig,
    options: UntilOptions,
  ) {
    this.#condition = condition;
    this.#settings = settings;
    this.#options = options;
  }

  accepts(value: unknown): unknown {
    const { captureResults } = this.#settings;
    if (captureResults > 0 && this.#captured.push(value) > captureResults) {
      this.#captured.shift();
    }
    // Detached, so that the condition does not get this goal as `this`.
    const condition = this.#condition;
    return condition(value);
  }

  giveUp(
    run: AttemptProgress<unknown>,
    errorType: GiveUpReason,
  ): Outcome<unknown> {
    const { config: policy } = run;
    const { onError } = this.#settings;
    const options = this.#options;
    const facts = {
      errorType,
      nbAttempts: run.count,
      startedAt: this.#startedAt,
      capturedResults: this.#captured,
    };
    // The wall clock may be frozen or set back; the timer knows better.
    const least = errorType === "duration" ? policy.duration : 0;
    const duration = Math.max(Date.now() - this.#startedAt, least);
    const error = new UntilError(
      { ...facts, duration, options, lastResult: run.lastResult },
      policy.message,
      run.lastFailure,
    );
    const outcome = { failure: { cause: error }, ours: true };
    if (!onError) return outcome;
    return {
      ...outcome,
      review(decide) {
        const reject = (cause: unknown) => decide({ failure: { cause } });
        new Promise((done) => done(onError({ ...facts, reject }, options)))
          .then(() => decide(outcome), reject);
      },
    };
  }
}
