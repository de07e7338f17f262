import type { AttemptEnd, Verdict } from "../core/endings.ts";
import { reportUncaught } from "../core/outcome.ts";
import type { BreakerConfig } from "./options.ts";

/** Decides what the end of an attempt says about the service. */
export function verdictOf(
  end: AttemptEnd,
  hasQueued: boolean,
  { isFailure }: BreakerConfig,
): Verdict {
  try {
    const verdict = end.verdict ?? defaultVerdictOf(end, hasQueued);
    if (verdict !== "failure") return verdict;
    return isFailure(end.failure?.cause) ? "failure" : "success";
  } catch (error) {
    reportUncaught(error);
    return "failure";
  }
}

function defaultVerdictOf(
  { kind, failure }: AttemptEnd,
  hasQueued: boolean,
): Verdict {
  const error = failure?.cause as
    | { name?: unknown; code?: unknown }
    | undefined;
  // The caller's time may have gone on waiting in the limiter, not for the service.
  const afterCallersTimeLimit = hasQueued ? "neither" : "failure";
  switch (kind) {
    case "success":
    case "unmet":
      return "success";
    case "error":
      return error?.code === "ERR_CIRCUIT_OPEN" ? "neither" : "failure";
    case "timeout":
      return "failure";
    case "deadline":
      return afterCallersTimeLimit;
    case "aborted":
      return error?.name === "TimeoutError" ? afterCallersTimeLimit : "neither";
    case "rejected":
      return "neither";
  }
}
