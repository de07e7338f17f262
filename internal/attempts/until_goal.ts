import type { Attempts, Budget, Goal } from "./attempts.ts";
import type { Settings, UntilOptions } from "./until_options.ts";
import { UntilError } from "../../until_error.ts";

/** Tests each value of one `until` call, and reports when it gives up. */
export class UntilGoal implements Goal<unknown> {
  private readonly condition: (value: unknown) => unknown;
  private readonly captureResults: number;
  private readonly onError: Settings["onError"];
  private readonly options: UntilOptions;
  private readonly startedAt = Date.now();
  private captured: unknown[] | undefined;

  constructor(
    condition: (value: unknown) => unknown,
    settings: Settings,
    options: UntilOptions,
  ) {
    this.condition = condition;
    this.captureResults = settings.captureResults;
    this.onError = settings.onError;
    this.options = options;
  }

  accepts(value: unknown): unknown {
    if (this.captureResults > 0) {
      const captured = this.captured ??= [];
      if (captured.push(value) > this.captureResults) captured.shift();
    }
    // Detached, so that the condition does not get this goal as `this`.
    const condition = this.condition;
    return condition(value);
  }

  giveUp(run: Attempts<unknown>, errorType: Budget): void {
    const { policy } = run;
    const onError = this.onError;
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
      policy.message,
      run.lastFailure,
    );
    if (!onError) return run.raise(error);

    run.halt(error);
    if (policy.signal?.aborted) return;
    const reject = (reason: unknown) => run.abort(reason);
    new Promise((done) => done(onError({ ...facts, reject }, options)))
      .then(() => run.raise(error), reject);
  }
}
