import { backoff } from "../../backoff.ts";
import { TimeoutError } from "../../timeout_error.ts";
import type { RetryOptions } from "../core/attempt_types.ts";
import { describe, labelled } from "../validation/describe.ts";
import { RETRY } from "../validation/option_tables.ts";
import type { Goal, Outcome, Progress, Spent } from "./goal.ts";
import { ENDLESS, type Policy, readPolicy } from "./policy.ts";

export const ACTION = "retry";

const DEFAULTS: Policy = {
  ...ENDLESS,
  action: ACTION,
  wait: backoff(),
  attempts: 5,
  retryIf: () => true,
};

export function readRetryPolicy<T, Value>(
  options: RetryOptions<T, Value>,
): Policy {
  return readPolicy(options, DEFAULTS, RETRY);
}

export function giveUp<T>(run: Progress<T>, spent: Spent): Outcome<T> {
  const { count, lastFailure, policy } = run;
  if (spent === "retries") {
    return { failure: lastFailure!, ours: run.timedOut };
  }
  const attempts = count === 1 ? "1 attempt" : `${count} attempts`;
  let text = `Timed out after ${policy.duration}ms and ${attempts}`;
  if (lastFailure) text += `; last failure: ${describe(lastFailure.cause)}`;
  const error = new TimeoutError(
    labelled(policy.message, text),
    lastFailure,
  );
  return { failure: { cause: error }, ours: true };
}

/** The goal of `retry`: any value will do. */
export const ANY_VALUE: Goal<unknown> = { giveUp };
