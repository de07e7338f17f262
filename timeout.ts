import { Attempts } from "./internal/attempts/attempts.ts";
import type { Goal } from "./internal/attempts/goal.ts";
import { ENDLESS, readPolicy } from "./internal/attempts/policy.ts";
import type {
  RetryOptions,
  UntilOptions,
} from "./internal/core/attempt_types.ts";
import { checkTime, checkWork } from "./internal/validation/check.ts";
import { labelled } from "./internal/validation/describe.ts";
import { TIMEOUT } from "./internal/validation/option_tables.ts";
import { checkOptions } from "./internal/validation/options.ts";
import type { TaskContext } from "./internal/core/context.ts";
import { TimeoutError } from "./timeout_error.ts";

/**
 * Options of `timeout`, which mean what they do for `retry`.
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

const ACTION = "call timeout()";

const IN_TIME: Goal<unknown> = {
  giveUp({ policy: { duration, message } }) {
    const text = labelled(message, `Timed out after ${duration}ms`);
    return { failure: { cause: new TimeoutError(text) }, ours: true };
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
 */
export function timeout<T>(
  fn: (context: TaskContext) => T,
  ms: number,
  options: TimeoutOptions<Awaited<T>> = {},
): Promise<Awaited<T>> {
  try {
    checkWork(ACTION, "fn", fn);
    checkTime(ACTION, "ms", ms);
    checkOptions(ACTION, options, TIMEOUT, "refuse");
    const { signal, message, drain, onDiscard } = options;
    const defaults = { ...ENDLESS, action: ACTION, duration: ms };
    const policy = readPolicy(
      { signal, message, drain, onDiscard },
      defaults,
      TIMEOUT,
    );
    return new Attempts(fn, policy, IN_TIME).start() as Promise<Awaited<T>>;
  } catch (error) {
    return Promise.reject(error);
  }
}
