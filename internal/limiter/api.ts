import type { AnyLimiter, Place, RunOptions } from "../core/limiter_types.ts";
import {
  checkMilliseconds,
  checkNonNegative,
  checkPriority,
  checkSignal,
  checkTaskFunction,
} from "../validation/check.ts";
import { type Disposal, disposeKey } from "../runtime/disposal.ts";
import { abortError } from "../runtime/host.ts";
import {
  IDLE_OPTIONS,
  RUN_OPTIONS,
  UPDATE_OPTIONS,
} from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";
import type { TaskContext } from "../core/context.ts";
import { type LimiterOptions, parseLimiterConfig } from "./options.ts";
import type { Scheduler } from "./scheduler.ts";
import type { Request } from "./task.ts";

/**
 * Admits tasks within its limits. Disposing of it cancels it.
 *
 * @example
 * ```ts
 * import { type Limiter, limiter, sleep } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const inTurn: Limiter = limiter({ limit: 1 });
 * for (const ms of [2, 1]) inTurn.run(() => sleep(ms));
 * assertEquals([inTurn.running, inTurn.pending], [1, 1]);
 * await inTurn.idle();
 * ```
 */
export interface Limiter extends AnyLimiter, Disposal {
  /**
   * Calls `fn` at once if there is room and nobody is ahead, and otherwise in
   * its turn, in the caller's async context. It keeps its place until it has
   * really settled, even after an abort.
   */
  run<T>(
    fn: (context: TaskContext & { readonly place: Place }) => T,
    options?: RunOptions,
  ): Promise<Awaited<T>>;
  /** Starts nothing for that long. Of several pauses, the latest end holds. */
  pause(ms: number): void;
  /** Ends every pause, one of `Infinity` too. */
  resume(): void;
  /**
   * Changes what is given, from now on. A rate keeps the recent starts of the
   * one in its position, if both are by `count` or both by `cost`. A waiting
   * task that can no longer fit gets a `RangeError`.
   */
  update(options: Pick<LimiterOptions, "limit" | "rate" | "maxPending">): void;
  /** Rejects the tasks that wait, and goes on. Default reason: an `AbortError`. */
  clear(reason?: unknown): void;
  /** Resolves once nothing runs or waits. */
  idle(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /** How many tasks have a place. */
  readonly running: number;
  /** How many tasks wait. */
  readonly pending: number;
  /**
   * Rejects all tasks, now and later, aborts those that run, and clears every
   * timer. Default reason: an `AbortError`.
   */
  cancel(reason?: unknown): void;
}

/** The members of a limiter, which check their arguments and need no `this`. */
export function toLimiter(queue: Scheduler): Limiter {
  const cancel = (reason: unknown = abortError("The limiter was cancelled")) =>
    queue.cancel(reason);
  return {
    run(fn: Request["fn"], options: RunOptions = {}) {
      try {
        return queue.add(readRequest(fn, options));
      } catch (error) {
        return Promise.reject(error);
      }
    },
    pause(ms: number) {
      checkMilliseconds("pause", "ms", ms);
      queue.pause(ms);
    },
    resume: () => queue.resume(),
    update: (options: LimiterOptions) =>
      queue.update(
        parseLimiterConfig(
          "call update()",
          options,
          UPDATE_OPTIONS,
          queue.config,
        ),
      ),
    clear: (reason: unknown = abortError("The limiter was cleared")) =>
      queue.clear(reason),
    async idle(options: { signal?: AbortSignal } = {}) {
      checkOptions("call idle()", options, IDLE_OPTIONS, "refuse");
      checkSignal("call idle()", options.signal);
      await queue.idle(options.signal);
    },
    get running() {
      return queue.running;
    },
    get pending() {
      return queue.pending;
    },
    cancel,
    [disposeKey()]: () => cancel(),
  } as unknown as Limiter;
}

function readRequest(fn: Request["fn"], options: RunOptions): Request {
  const action = "run a task";
  checkTaskFunction(action, "fn", fn);
  checkOptions(action, options, RUN_OPTIONS, "refuse");
  const { cost = 1, priority = 0, signal } = options;
  checkSignal(action, signal);
  checkNonNegative(action, "cost", cost);
  checkPriority(action, priority);
  return { fn, cost, priority, signal };
}
