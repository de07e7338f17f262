import { abortablePromise } from "./internal/core/abort.ts";
import {
  checkBoolean,
  checkMilliseconds,
  checkSignal,
} from "./internal/validation/check.ts";
import { SLEEP_OPTIONS } from "./internal/validation/option_tables.ts";
import { checkOptions } from "./internal/validation/options.ts";
import { clearTimer, startTimer } from "./internal/runtime/timer.ts";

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
  /** Rejects at once, with its reason. */
  signal?: AbortSignal | undefined;
  /** The timer does not keep the process alive. Default: false. */
  unref?: boolean | undefined;
}

/**
 * Resolves after `ms` milliseconds, of any length.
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
