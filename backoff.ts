import {
  checkMilliseconds,
  throwInvalidNumber,
} from "./internal/validation/check.ts";
import { checkOptions } from "./internal/validation/options.ts";
import type { OptionTable } from "./internal/validation/option_table.ts";
import { backoffWait, DEFAULT_BACKOFF } from "./internal/core/backoff_wait.ts";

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
  /**
   * The first wait, in milliseconds.
   *
   * @default {100}
   */
  initial?: number | undefined;
  /**
   * The multiplier from one wait to the next, at least 1.
   *
   * @default {2}
   */
  factor?: number | undefined;
  /**
   * The maximum wait, in milliseconds.
   *
   * @default 30,000, or `initial` if that is more
   */
  max?: number | undefined;
  /**
   * The maximum fraction, 0 to 1, cut from a wait at random.
   *
   * @default {0.5}
   */
  jitter?: number | undefined;
}

const BACKOFF_OPTIONS: OptionTable<keyof BackoffOptions> = {
  accepted: { initial: true, factor: true, max: true, jitter: true },
  advice: {
    duration: "'max'",
    wait: "'initial'",
    minTimeout: "'initial'",
    maxTimeout: "'max'",
    multiplier: "'factor'",
    randomize: "'jitter'",
    attempts: "the 'attempts' of retry()",
  },
};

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
  const {
    initial = DEFAULT_BACKOFF.initial,
    factor = DEFAULT_BACKOFF.factor,
    jitter = DEFAULT_BACKOFF.jitter,
  } = options;
  checkMilliseconds(BACKOFF_ACTION, "initial", initial);
  const { max = Math.max(initial, DEFAULT_BACKOFF.max) } = options;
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
  const config = { initial, factor, max, jitter };
  return (failed) => backoffWait(failed, config);
}
