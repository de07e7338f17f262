import type { CircuitState } from "../core/breaker_types.ts";
import { noop } from "../core/outcome.ts";
import {
  checkFunction,
  checkMilliseconds,
  checkString,
  isCount,
  throwInvalidNumber,
} from "../validation/check.ts";
import type { OptionTable } from "../validation/option_table.ts";
import { checkOptions } from "../validation/options.ts";

/**
 * Options of `circuitBreaker`.
 *
 * @example
 * ```ts
 * import { circuitBreaker, type CircuitBreakerOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const fiveInARow: CircuitBreakerOptions = { failures: 5, outOf: 5 };
 * assertEquals(circuitBreaker(fiveInARow).state, "closed");
 * ```
 */
export interface CircuitBreakerOptions {
  /**
   * The breaker opens once this many of the last `outOf` outcomes are failures.
   *
   * @default {10}
   */
  failures?: number | undefined;
  /**
   * How many of the latest outcomes count.
   *
   * @default twice `failures`
   */
  outOf?: number | undefined;
  /**
   * Milliseconds from opening until one trial call is let through.
   *
   * @default {10_000}
   */
  cooldown?: number | undefined;
  /**
   * Decides whether an error counts as a failure, a timeout's too. By default all
   * do. If it throws, the error counts, and its own error is reported as uncaught.
   */
  isFailure?: ((error: unknown) => unknown) | undefined;
  /**
   * Is told of each new state, and of the failure that opened the breaker. Its
   * own error is reported as uncaught.
   */
  onStateChange?:
    | ((state: CircuitState, error: unknown) => unknown)
    | undefined;
  /** Names the breaker in its errors, and in the events of `observe`. */
  name?: string | undefined;
}

const BREAKER_OPTIONS: OptionTable<keyof CircuitBreakerOptions> = {
  accepted: {
    failures: true,
    outOf: true,
    cooldown: true,
    isFailure: true,
    onStateChange: true,
    name: true,
  },
  advice: {
    timeout: "the 'attemptTimeout' of retry()",
    resetTimeout: "'cooldown'",
    halfOpenAfter: "'cooldown'",
    threshold: "'failures'",
    errorThresholdPercentage: "'failures' and 'outOf'",
    errorFilter: "'isFailure'",
  },
};

const ACTION = "call circuitBreaker()";

/** Validated options, with every default filled in. */
export type BreakerConfig = ReturnType<typeof parseBreakerConfig>;

export function parseBreakerConfig(options: CircuitBreakerOptions) {
  checkOptions(ACTION, options, BREAKER_OPTIONS, "refuse");
  const { failures = 10, cooldown = 10_000, name, onStateChange = noop } =
    options;
  if (!isCount(failures) || failures < 1) {
    throwInvalidNumber(ACTION, "failures", "a positive integer", failures);
  }
  const { outOf = 2 * failures, isFailure = () => true } = options;
  if (!isCount(outOf) || outOf < failures) {
    const rule = `an integer, at least 'failures' (${failures})`;
    throwInvalidNumber(ACTION, "outOf", rule, outOf);
  }
  checkMilliseconds(ACTION, "cooldown", cooldown);
  checkFunction(ACTION, "isFailure", isFailure);
  checkFunction(ACTION, "onStateChange", onStateChange);
  if (name !== undefined) checkString(ACTION, "name", name);
  return { failures, outOf, cooldown, isFailure, onStateChange, name };
}
