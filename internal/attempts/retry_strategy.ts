import { TimeoutError } from "../../timeout_error.ts";
import { describe, withLabel } from "../validation/describe.ts";
import type { AttemptProgress, AttemptStrategy } from "./strategy.ts";

/**
 * Accepts any result. Rejects with the last error when the attempts run out,
 * and with a `TimeoutError` when the time does.
 */
export const RETRY_STRATEGY: AttemptStrategy<unknown> = {
  isObserved: true,
  giveUp(progress, reason) {
    const { lastFailure, config } = progress;
    if (reason !== "timeout") return { failure: lastFailure };
    let text = describeDeadline(progress);
    if (lastFailure) text += `; last failure: ${describe(lastFailure.cause)}`;
    const cause = new TimeoutError(
      withLabel(config.message, text),
      lastFailure,
    );
    return { failure: { cause, isLibraryError: true } };
  },
};

export function describeDeadline(
  { attemptCount, config }: AttemptProgress<unknown>,
): string {
  const attempts = `${attemptCount} attempt${attemptCount === 1 ? "" : "s"}`;
  return `Timed out after ${config.duration}ms and ${attempts}`;
}
