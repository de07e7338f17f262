import { backoff } from "../../backoff.ts";
import { TimeoutError } from "../../timeout_error.ts";
import type { RetryOptions } from "../core/attempt_types.ts";
import { describe, withLabel } from "../validation/describe.ts";
import { RETRY_OPTIONS } from "../validation/option_tables.ts";
import type {
  AttemptProgress,
  AttemptStrategy,
  GiveUpReason,
  Outcome,
} from "./strategy.ts";
import {
  type AttemptConfig,
  BASE_ATTEMPT_CONFIG,
  parseAttemptConfig,
} from "./config.ts";

export const RETRY_ACTION = "retry";

const DEFAULT_RETRY_CONFIG: AttemptConfig = {
  ...BASE_ATTEMPT_CONFIG,
  action: RETRY_ACTION,
  wait: backoff(),
  attempts: 5,
  retryIf: () => true,
};

export function parseRetryConfig<T, Value>(
  options: RetryOptions<T, Value>,
): AttemptConfig {
  return parseAttemptConfig(options, DEFAULT_RETRY_CONFIG, RETRY_OPTIONS);
}

export function giveUp<T>(
  run: AttemptProgress<T>,
  spent: GiveUpReason,
): Outcome<T> {
  const { count, lastFailure, config: policy } = run;
  if (spent === "retries") {
    return { failure: lastFailure!, ours: run.timedOut };
  }
  const attempts = count === 1 ? "1 attempt" : `${count} attempts`;
  let text = `Timed out after ${policy.duration}ms and ${attempts}`;
  if (lastFailure) text += `; last failure: ${describe(lastFailure.cause)}`;
  const error = new TimeoutError(
    withLabel(policy.message, text),
    lastFailure,
  );
  return { failure: { cause: error }, ours: true };
}

/** The goal of `retry`: any value will do. */
export const RETRY_STRATEGY: AttemptStrategy<unknown> = { giveUp };
