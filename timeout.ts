import { AttemptLoop } from "./internal/attempts/attempt_loop.ts";
import type { AttemptStrategy } from "./internal/attempts/strategy.ts";
import { readAttemptOptions } from "./internal/attempts/config.ts";
import type {
  RetryOptions,
  UntilOptions,
} from "./internal/core/attempt_types.ts";
import {
  checkMilliseconds,
  checkTaskFunction,
} from "./internal/validation/check.ts";
import { withLabel } from "./internal/validation/describe.ts";
import { checkOptions } from "./internal/validation/options.ts";
import type { TaskContext } from "./internal/core/context.ts";
import { TimeoutError } from "./timeout_error.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";
import type { OptionTable } from "./internal/validation/option_table.ts";

/**
 * Options of `timeout`, which have the same meaning as for `retry`.
 *
 * @example
 * ```ts
 * import { timeout, type TimeoutOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const labelled: TimeoutOptions = { message: "The login" };
 * assertEquals(await timeout(() => "in", 5_000, labelled), "in");
 * ```
 */
export type TimeoutOptions<T = unknown> =
  & Pick<RetryOptions, "signal" | "message" | "drain">
  & Pick<UntilOptions<T>, "onDiscard">;

const TIMEOUT_OPTIONS: OptionTable<keyof TimeoutOptions> = {
  accepted: { signal: true, message: true, drain: true, onDiscard: true },
  advice: { attempts: "the 'attempts' of retry()" },
};

const TIMEOUT_ACTION = "call timeout()";

const TIMEOUT_STRATEGY: AttemptStrategy<unknown> = {
  giveUp({ config: { duration, message } }) {
    const text = withLabel(message, `Timed out after ${duration}ms`);
    return { failure: { cause: new TimeoutError(text), isLibraryError: true } };
  },
};

/**
 * Calls `fn` once. If it has not settled after `ms` milliseconds, its signal is
 * aborted and the call rejects, both with `TimeoutError`.
 *
 * @example
 * ```ts
 * import { sleep, timeout, TimeoutError } from "@bide/async";
 * import { assertRejects } from "@std/assert";
 *
 * await assertRejects(
 *   () => timeout(({ signal }) => sleep(60_000, { signal }), 5),
 *   TimeoutError,
 * );
 * ```
 *
 * @param fn The work. It receives a signal that aborts when time runs out.
 * @param ms The time limit in milliseconds.
 * @param options A signal, an error label, and what to do with late work.
 * @returns The value of `fn`.
 * @throws `TimeoutError` if `fn` has not settled in time.
 * @throws The error of `fn`, or the signal's reason.
 * @throws `TypeError` or `RangeError` if an argument is invalid.
 */
export function timeout<T>(
  fn: (context: TaskContext) => ValueOrPromise<T>,
  ms: number,
  options: TimeoutOptions<Awaited<T>> = {},
): Promise<Awaited<T>> {
  try {
    checkTaskFunction(TIMEOUT_ACTION, "fn", fn);
    checkMilliseconds(TIMEOUT_ACTION, "ms", ms);
    checkOptions(TIMEOUT_ACTION, options, TIMEOUT_OPTIONS, "refuse");
    const { signal, message, drain, onDiscard } = options;
    const config = readAttemptOptions(
      TIMEOUT_ACTION,
      { signal, message, drain, onDiscard } as RetryOptions,
      { duration: ms },
    );
    return new AttemptLoop(fn, config, TIMEOUT_STRATEGY).start() as Promise<
      Awaited<T>
    >;
  } catch (error) {
    return Promise.reject(error);
  }
}
