import type { RetryOptions } from "../core/attempt_types.ts";
import {
  type AttemptConfig,
  readAttemptOptions,
  RETRY_OPTIONS,
} from "./config.ts";
import { checkOptions } from "../validation/options.ts";
import { backoffWait } from "../core/backoff_wait.ts";

/** Completes "Cannot …" in the message for an invalid argument. */
export const RETRY_ACTION = "retry";

const RETRY_DEFAULTS: RetryOptions = {
  wait: backoffWait,
  attempts: 5,
  retryIf: () => true,
};

export function parseRetryConfig<T, Value>(
  options: RetryOptions<T, Value>,
): AttemptConfig {
  checkOptions(RETRY_ACTION, options, RETRY_OPTIONS);
  return readAttemptOptions(
    RETRY_ACTION,
    options as RetryOptions,
    RETRY_DEFAULTS,
  );
}
