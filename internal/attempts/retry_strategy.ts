import { TimeoutError } from "../../timeout_error.ts";
import { describe, withLabel } from "../validation/describe.ts";
import type { AttemptStrategy } from "./strategy.ts";

/**
 * Accepts any result. Rejects with the last error when the attempts run out,
 * and with a `TimeoutError` when the time does.
 */
export const RETRY_STRATEGY: AttemptStrategy<unknown> = {
  giveUp({ attemptCount, lastFailure, config }, reason) {
    if (reason === "retries") return { failure: lastFailure };
    const attempts = `${attemptCount} attempt${attemptCount === 1 ? "" : "s"}`;
    let text = `Timed out after ${config.duration}ms and ${attempts}`;
    if (lastFailure) text += `; last failure: ${describe(lastFailure.cause)}`;
    const cause = new TimeoutError(
      withLabel(config.message, text),
      lastFailure,
    );
    return { failure: { cause, isLibraryError: true } };
  },
};
