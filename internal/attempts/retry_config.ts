import { backoff } from "../../backoff.ts";
import type { RetryOptions } from "../core/attempt_types.ts";
import { RETRY_OPTIONS } from "../validation/option_tables.ts";
import {
  type AttemptConfig,
  BASE_ATTEMPT_CONFIG,
  parseAttemptConfig,
} from "./config.ts";

/** Completes "Cannot …" in the message for an invalid argument. */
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
