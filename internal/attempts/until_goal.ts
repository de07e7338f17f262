import { UntilError } from "../../until_error.ts";
import type { UntilOptions } from "../core/attempt_types.ts";
import type { Goal, Outcome, Progress, Spent } from "./goal.ts";
import type { Settings } from "./until_options.ts";

/** Tests each value of one `until` call, and reports when it gives up. */
export class UntilGoal implements Goal<unknown> {
  declare private readonly condition: (value: unknown) => unknown;
  declare private readonly captureResults: number;
  declare private readonly onError: Settings["onError"];
  declare private readonly options: UntilOptions;
  declare private readonly startedAt: number;
  declare private captured: unknown[] | undefined;

  constructor(
    condition: (value: unknown) => unknown,
    settings: Settings,
    options: UntilOptions,
  ) {
    this.condition = condition;
    this.captureResults = settings.captureResults;
    this.onError = settings.onError;
    this.options = options;
    this.startedAt = Date.now();
    this.captured = undefined;
  }

  accepts(value: unknown): unknown {
    const { captureResults } = this;
    if (captureResults > 0) {
      const captured = this.captured ??= [];
      if (captured.push(value) > captureResults) captured.shift();
    }
    // Detached, so that the condition does not get this goal as `this`.
    const condition = this.condition;
    return condition(value);
  }

  giveUp(run: Progress<unknown>, errorType: Spent): Outcome<unknown> {
    const { policy } = run;
    const { onError } = this;
    const options = this.options;
    const facts = {
      errorType,
      nbAttempts: run.count,
      startedAt: this.startedAt,
      capturedResults: this.captured ?? [],
    };
    // The wall clock may be frozen or set back; the timer knows better.
    const least = errorType === "duration" ? policy.duration : 0;
    const duration = Math.max(Date.now() - this.startedAt, least);
    const error = new UntilError(
      { ...facts, duration, options, lastResult: run.lastResult },
      policy.extras.message,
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
