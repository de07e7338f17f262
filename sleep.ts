import { abortablePromise } from "./internal/core/abort.ts";
import {
  checkBoolean,
  checkMilliseconds,
  checkSignal,
} from "./internal/validation/check.ts";
import { checkOptions } from "./internal/validation/options.ts";
import { clearTimer, startTimer } from "./internal/timers/timer.ts";
import type { OptionTable } from "./internal/validation/option_table.ts";

/**
 * Options of `sleep`.
 *
 * @example
 * ```ts
 * import { sleep, type SleepOptions } from "@bide/async";
 * import { assertRejects } from "@std/assert";
 *
 * const stopped: SleepOptions = { signal: AbortSignal.abort(new Error("stop")) };
 * await assertRejects(() => sleep(Infinity, stopped), Error, "stop");
 * ```
 */
export interface SleepOptions {
  /** Rejects the call with its reason as soon as it aborts. */
  signal?: AbortSignal | undefined;
  /**
   * If true, the timer does not keep the process alive.
   *
   * @default {false}
   */
  unref?: boolean | undefined;
}

const SLEEP_OPTIONS: OptionTable<keyof SleepOptions> = {
  accepted: { signal: true, unref: true },
};

/**
 * Resolves after a delay, which may be longer than `setTimeout` allows.
 *
 * @example
 * ```ts
 * import { first, sleep } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const winner = await first([
 *   ({ signal }) => sleep(60_000, { signal }).then(() => "hare"),
 *   ({ signal }) => sleep(5, { signal }).then(() => "tortoise"),
 * ]);
 * assertEquals(winner, "tortoise");
 * ```
 *
 * @param ms The delay in milliseconds.
 * @param options A signal, and whether the timer keeps the process alive.
 * @returns A promise that resolves after the delay.
 * @throws The signal's reason, if it aborts.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function sleep(ms: number, options: SleepOptions = {}): Promise<void> {
  try {
    checkMilliseconds("sleep", "ms", ms);
    checkOptions("sleep", options, SLEEP_OPTIONS, "refuse");
    const { signal, unref = false } = options;
    checkSignal("sleep", signal);
    checkBoolean("sleep", "unref", unref);
    return abortablePromise(signal, (done) => {
      const timer = startTimer(ms, done, unref);
      return () => clearTimer(timer);
    });
  } catch (error) {
    return Promise.reject(error);
  }
}
