import type { TaskContext } from "../core/context.ts";
import { setDirectSubmit, type TaskRequest } from "../core/direct_submit.ts";
import type { AnyLimiter, Place, RunOptions } from "../core/limiter_types.ts";
import { type Disposal, disposeKey } from "../runtime/disposal.ts";
import { createAbortError } from "../runtime/host.ts";
import {
  checkMilliseconds,
  checkNonNegative,
  checkPriority,
  checkSignal,
  checkTaskFunction,
} from "../validation/check.ts";
import { checkOptions } from "../validation/options.ts";
import type { HostedScheduler } from "./hosted_scheduler.ts";
import {
  type LimiterOptions,
  parseLimiterConfig,
  UPDATE_OPTIONS,
  USE_COST_ADVICE,
} from "./options.ts";
import type { OptionTable } from "../validation/option_table.ts";
import { parseSignalOption } from "../validation/signal_option.ts";

/**
 * A queue of tasks with a concurrency limit and rate limits. Disposing of it
 * cancels it.
 *
 * @example
 * ```ts
 * import { type Limiter, limiter, sleep } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const oneAtATime: Limiter = limiter({ limit: 1 });
 * for (const ms of [2, 1]) oneAtATime.run(() => sleep(ms));
 * assertEquals([oneAtATime.running, oneAtATime.pending], [1, 1]);
 * await oneAtATime.idle();
 * ```
 */
export interface Limiter extends AnyLimiter, Disposal {
  /**
   * Calls `fn` when the limits allow it, in the caller's async context: at once
   * if there is capacity and no task is ahead of it. The task keeps its slot
   * until `fn` has settled, even after an abort.
   *
   * @param fn The task. It receives a `signal`, and its slot as `place`.
   * @param options The task's signal, cost and priority.
   * @returns The result of `fn`.
   * @throws `RangeError` if the queue is full, or `cost` exceeds a rate limit.
   * @throws `TypeError` or `RangeError` if an argument is invalid.
   * @throws The error of `fn`, or the reason of an abort, `clear` or `cancel`.
   */
  // `Returned` is what is inferred. `T` lets a type argument name the awaited result.
  run<T, Returned = T | PromiseLike<T>>(
    fn: (context: TaskContext & { readonly place: Place }) => Returned,
    options?: RunOptions,
  ): Promise<Awaited<Returned>>;
  /**
   * Starts no task for a while. Overlapping pauses last until the latest end.
   *
   * @param ms How long to pause. `Infinity` pauses until `resume`.
   * @throws `TypeError` or `RangeError` if `ms` is not a number, 0 or more.
   */
  pause(ms: number): void;
  /** Ends every pause, including one of `Infinity`. */
  resume(): void;
  /**
   * Changes the limits from now on. A rate limit keeps the recent starts of the
   * one in the same position, if both are by `count` or both by `cost`. A
   * waiting task whose cost exceeds a new rate limit rejects with `RangeError`.
   *
   * @param options The settings to change. The others keep their values.
   * @throws `TypeError` or `RangeError` if an option is invalid or unknown.
   */
  update(options: Pick<LimiterOptions, "limit" | "rate" | "maxPending">): void;
  /**
   * Rejects the waiting tasks. The limiter stays usable.
   *
   * @param reason What they reject with. Default: an `AbortError`.
   */
  clear(reason?: unknown): void;
  /**
   * Waits until no task runs or waits.
   *
   * @param options A signal that ends the wait.
   * @returns A promise that resolves when the limiter is idle.
   * @throws `TypeError` if an option is invalid or unknown.
   * @throws The signal's reason, if it aborts.
   */
  idle(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /** How many tasks hold a slot. */
  readonly running: number;
  /** How many tasks wait in the queue. */
  readonly pending: number;
  /**
   * Rejects all current and future tasks, aborts the running ones, and clears
   * every timer.
   *
   * @param reason What they reject with. Default: an `AbortError`.
   */
  cancel(reason?: unknown): void;
}

/** Registered, so that a group accepts limiters from the other module format. */
const GET_SCHEDULER = /* @__PURE__ */ Symbol.for("@bide/async scheduler");

/** Returns `undefined` for anything but one of our limiters. */
export function hostedSchedulerOf(
  limiter: unknown,
): HostedScheduler | undefined {
  type Holder = Record<symbol, (() => HostedScheduler) | undefined>;
  return (limiter as Holder | undefined)?.[GET_SCHEDULER]?.();
}

/** Creates the public object. Its methods validate arguments, and need no `this`. */
export function createLimiterApi(hosted: HostedScheduler): Limiter {
  const { scheduler, submit, waitFor } = hosted;
  const cancel = (
    reason: unknown = createAbortError("The limiter was cancelled"),
  ) => scheduler.cancel(reason);
  const api = {
    run(fn: TaskRequest["fn"], options?: RunOptions) {
      try {
        return submit(parseTaskRequest(fn, options)).promise;
      } catch (error) {
        return Promise.reject(error);
      }
    },
    pause(ms: number) {
      checkMilliseconds("pause", "ms", ms);
      scheduler.pause(ms);
    },
    resume: () => scheduler.resume(),
    update: (options: LimiterOptions) =>
      scheduler.update(
        parseLimiterConfig(
          "call update()",
          options,
          UPDATE_OPTIONS,
          scheduler.config,
        ),
      ),
    clear: (reason: unknown = createAbortError("The limiter was cleared")) =>
      scheduler.clear(reason),
    async idle(options?: { signal?: AbortSignal }) {
      const signal = parseSignalOption("call idle()", options);
      await waitFor(() => scheduler.idle(signal));
    },
    get running() {
      return scheduler.runningCount;
    },
    get pending() {
      return scheduler.pendingCount;
    },
    cancel,
    [disposeKey()]: () => cancel(),
    [GET_SCHEDULER]: () => hosted,
  };
  setDirectSubmit(api.run, submit);
  return api as unknown as Limiter;
}

const RUN_OPTIONS: OptionTable<keyof RunOptions> = {
  accepted: { signal: true, cost: true, priority: true },
  advice: { weight: USE_COST_ADVICE, expiration: "timeout()" },
};

export function parseTaskRequest(
  fn: TaskRequest["fn"],
  options: RunOptions = {},
): TaskRequest {
  const action = "run a task";
  checkTaskFunction(action, "fn", fn);
  checkOptions(action, options, RUN_OPTIONS, "refuse");
  const { cost = 1, priority = 0, signal } = options;
  checkSignal(action, signal);
  checkNonNegative(action, "cost", cost);
  checkPriority(action, priority);
  return { fn, cost, priority, signal };
}
