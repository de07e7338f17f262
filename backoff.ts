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
  /** What each wait is multiplied by, at least 1. Default: 2. */
  factor?: number | undefined;
  /** The longest wait, in milliseconds. Default: 30,000. */
  max?: number | undefined;
  /** The share, 0 to 1, by which a wait may be shortened. Default: 0.5. */
  jitter?: number | undefined;
}

const ACTION = "back off";

/**
 * Makes a `wait` function that grows exponentially:
 * `min(max, initial × factor^(attempt − 1))`, shortened at random by up to the
 * `jitter` share.
 *
 * @example
 * ```ts
 * import { backoff } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const wait = backoff({ initial: 50, max: 150, jitter: 0 });
 * assertEquals([1, 2, 3].map((attempt) => wait({ attempt })), [50, 100, 150]);
 * ```
 */
export function backoff(
  options: BackoffOptions = {},
): (failed: { attempt: number }) => number {
  checkOptions(ACTION, options, BACKOFF_OPTIONS);
  const { initial = 100, factor = 2, max = 30_000, jitter = 0.5 } = options;
  checkMilliseconds(ACTION, "initial", initial);
  checkMilliseconds(ACTION, "max", max);
  if (typeof factor !== "number" || !(factor >= 1)) {
    throwInvalidNumber(ACTION, "factor", "a number, at least 1", factor);
  }
  if (typeof jitter !== "number" || !(jitter >= 0 && jitter <= 1)) {
    throwInvalidNumber(ACTION, "jitter", "a number from 0 to 1", jitter);
  }
  return ({ attempt }) => {
    // The power overflows in time, and 0 × Infinity is NaN.
    const grown = initial && initial * factor ** (attempt - 1);
    return Math.min(max, grown) * (1 - jitter * Math.random());
  };
}
