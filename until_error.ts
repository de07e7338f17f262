import { describe, withLabel } from "./internal/validation/describe.ts";
import type { UntilOptions } from "./internal/core/attempt_types.ts";
import { UntilErrorBase } from "./internal/runtime/error_bases.ts";

/**
 * The error with which `until` rejects when it runs out of attempts or time. Its
 * `cause` is the last error that was retried, if there was one.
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
export class UntilError extends UntilErrorBase {
  /** Which limit was reached: the attempts or the time. */
  declare readonly errorType: "retries" | "duration";
  /** How many attempts were started. */
  declare readonly nbAttempts: number;
  /** `Date.now()` when the call began. */
  declare readonly startedAt: number;
  /** How long the call took, in milliseconds. */
  declare readonly duration: number;
  /** The last `captureResults` values, oldest first. */
  declare readonly capturedResults: unknown[];
  /** The options of the call, as passed. */
  declare readonly options: UntilOptions;
  /** The last value that the function returned. */
  declare readonly lastResult: unknown;

  /**
   * Creates the error. Only `until` calls this.
   *
   * @param details The fields of the error.
   * @param label The text that opens the message.
   * @param failure The last error that was retried, as its `cause`.
   * @internal
   */
  constructor(
    details: Omit<UntilError, keyof Error>,
    label?: string,
    failure?: { cause: unknown },
  ) {
    const { duration, nbAttempts, lastResult } = details;
    let text =
      `condition not satisfied after ${duration}ms / nbAttempts: ${nbAttempts}`;
    if (lastResult !== undefined) {
      text += ` / last result: ${describe(lastResult)}`;
    }
    if (failure) text += ` / last error: ${describe(failure.cause)}`;
    super(withLabel(label, text), failure);
    Object.assign(this, details);
  }
}
