import { describe, withLabel } from "./internal/validation/describe.ts";
import type { UntilOptions } from "./internal/core/attempt_types.ts";

/**
 * `until` ran out of attempts or time. Its `cause` is the last error that was
 * retried, if there was one.
 *
 * @example
 * ```ts
 * import { until, UntilError } from "@bide/async";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const error = await assertRejects(
 *   () => until(() => "booting", (state) => state === "up", { attempts: 2 }),
 *   UntilError,
 * );
 * assertEquals([error.errorType, error.lastResult], ["retries", "booting"]);
 * ```
 */
export class UntilError extends Error {
  /** Which budget ran out. */
  declare readonly errorType: "retries" | "duration";
  /** How many attempts were started. */
  declare readonly nbAttempts: number;
  /** `Date.now()` when the call began. */
  declare readonly startedAt: number;
  /** Milliseconds elapsed. */
  declare readonly duration: number;
  /** The last `captureResults` values, oldest first. */
  declare readonly capturedResults: unknown[];
  /** The options of the call, as passed. */
  declare readonly options: UntilOptions;
  /** The last value that the function gave. */
  declare readonly lastResult: unknown;

  /**
   * Made by `until`.
   * @internal
   */
  constructor(
    report: Omit<UntilError, keyof Error>,
    label?: string,
    failure?: { cause: unknown },
  ) {
    const { duration, nbAttempts, lastResult } = report;
    let text =
      `condition not satisfied after ${duration}ms / nbAttempts: ${nbAttempts}`;
    if (lastResult !== undefined) {
      text += ` / last result: ${describe(lastResult)}`;
    }
    if (failure) text += ` / last error: ${describe(failure.cause)}`;
    super(withLabel(label, text), failure);
    Object.assign(this, report);
  }
}

UntilError.prototype.name = "UntilError";
