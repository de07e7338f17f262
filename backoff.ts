import {
  checkMilliseconds,
  throwInvalidNumber,
} from "./internal/validation/check.ts";
import { BACKOFF_OPTIONS } from "./internal/validation/option_tables.ts";
import { checkOptions } from "./internal/validation/options.ts";

/**
 * Options of `backoff`.
 *
 * @example
 * ```ts
 * import { backoff, type BackoffOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const tripling: BackoffOptions = { factor: 3, jitter: 0 };
 * assertEquals(backoff(tripling)({ attempt: 3 }), 900);
 * ```
 */
export interface BackoffOptions {
  /** The first wait, in milliseconds. Default: 100. */
  initial?: number | undefined;
  /** The multiplier from one wait to the next, at least 1. Default: 2. */
  factor?: number | undefined;
  /** The maximum wait, in milliseconds. Default: 30,000. */
  max?: number | undefined;
  /** The maximum fraction, 0 to 1, cut from a wait at random. Default: 0.5. */
  jitter?: number | undefined;
}

const BACKOFF_ACTION = "back off";

/**
 * Creates a `wait` function for exponential backoff with jitter. The wait is
 * `min(max, initial × factor^(attempt − 1))`, shortened at random by up to the
 * `jitter` fraction.
 *
 * @example
 * ```ts
 * import { backoff } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const wait = backoff({ initial: 50, max: 150, jitter: 0 });
 * assertEquals([1, 2, 3].map((attempt) => wait({ attempt })), [50, 100, 150]);
 * ```
 *
 * @param options The first wait, its growth, its maximum and the jitter.
 * @returns A function from a failed attempt to a wait in milliseconds.
 * @throws `TypeError` or `RangeError` if an option is invalid.
 */
export function backoff(
  options: BackoffOptions = {},
): (failed: { attempt: number }) => number {
  checkOptions(BACKOFF_ACTION, options, BACKOFF_OPTIONS);
  const { initial = 100, factor = 2, max = 30_000, jitter = 0.5 } = options;
  checkMilliseconds(BACKOFF_ACTION, "initial", initial);
  checkMilliseconds(BACKOFF_ACTION, "max", max);
  if (typeof factor !== "number" || !(factor >= 1)) {
    throwInvalidNumber(
      BACKOFF_ACTION,
      "factor",
      "a number, at least 1",
      factor,
    );
  }
  if (typeof jitter !== "number" || !(jitter >= 0 && jitter <= 1)) {
    throwInvalidNumber(
      BACKOFF_ACTION,
      "jitter",
      "a number from 0 to 1",
      jitter,
    );
  }
  return ({ attempt }) => {
    // The power eventually overflows to Infinity, and 0 × Infinity is NaN.
    const uncappedMs = initial === 0 ? 0 : initial * factor ** (attempt - 1);
    return Math.min(max, uncappedMs) * (1 - jitter * Math.random());
  };
}
