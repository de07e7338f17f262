import type { Attempts, Budget, Goal } from "./attempts.ts";
import { describe, labelled } from "../core/describe.ts";
import {
  ATTEMPT_LOOK_ALIKES,
  ENDLESS,
  type Policy,
  readPolicy,
  type RetryOptions,
} from "./policy.ts";
import { backoff } from "../../backoff.ts";
import { TimeoutError } from "../../timeout_error.ts";

export const ACTION = "retry";

const DEFAULTS: Policy = {
  ...ENDLESS,
  action: ACTION,
  wait: backoff(),
  attempts: 5,
  retryIf: () => true,
};

const LOOK_ALIKES = {
  ...ATTEMPT_LOOK_ALIKES,
  retries: "'attempts', which counts the first call too",
};

export function readRetryPolicy<T>(options: RetryOptions<T>): Policy {
  return readPolicy(options, DEFAULTS, LOOK_ALIKES);
}

export function giveUp<T>(run: Attempts<T>, spent: Budget): void {
  const { count, lastFailure, policy } = run;
  if (spent === "retries") return run.abort(lastFailure!.cause);
  const attempts = count === 1 ? "1 attempt" : `${count} attempts`;
  let text = `Timed out after ${policy.duration}ms and ${attempts}`;
  if (lastFailure) text += `; last failure: ${describe(lastFailure.cause)}`;
  run.raise(new TimeoutError(labelled(policy.message, text), lastFailure));
}

/** The goal of `retry`: any value will do. */
export const ANY_VALUE: Goal<unknown> = { giveUp };
