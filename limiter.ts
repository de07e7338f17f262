/**
 * Limits that many calls share: how many at once, and how often.
 *
 * @example
 * ```ts
 * import limiter from "@bide/async/limiter";
 * import { assertEquals } from "@std/assert";
 *
 * using api = limiter({ limit: 5, rate: { count: 20, per: 1_000, from: "end" } });
 * assertEquals(await api.run(() => "reply"), "reply");
 * ```
 *
 * @module
 */

import type { AnyLimiter, RunOptions } from "./internal/core/attempt_types.ts";
import {
  checkAmount,
  checkSignal,
  checkTime,
  checkWork,
  refuseNumber,
} from "./internal/core/check.ts";
import { type Disposal, disposeKey } from "./internal/core/disposal.ts";
import { IDLE, RUN } from "./internal/core/option_tables.ts";
import { checkOptions } from "./internal/core/options.ts";
import type { TaskContext } from "./internal/core/work.ts";
import { type LimiterOptions, readBounds } from "./internal/limiter/options.ts";
import { Queue } from "./internal/limiter/queue.ts";

export type { Rate } from "./internal/core/rate.ts";
export type { CostRate } from "./internal/limiter/options.ts";
export type { AnyLimiter, Disposal, LimiterOptions, RunOptions, TaskContext };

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
   * Calls `fn` at once if there is room and nobody waits, and otherwise in its
   * turn, in the caller's async context. It keeps its place until it has really
   * settled, even after an abort.
   */
  run<T>(
    fn: (context: TaskContext) => T,
    options?: RunOptions,
  ): Promise<Awaited<T>>;
  /** Starts nothing for that long. Of several pauses, the latest end holds. */
  pause(ms: number): void;
  /** Resolves once nothing runs or waits. */
  idle(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /** How many tasks have started and not yet settled. */
  readonly running: number;
  /** How many tasks wait. */
  readonly pending: number;
  /**
   * Rejects all tasks, now and later, aborts those that run, and clears every
   * timer. Default reason: an `AbortError`.
   */
  cancel(reason?: unknown): void;
}

/**
 * Makes limits that calls share: through `run`, or as the `limiter` option of
 * `retry` and `until`, where each attempt counts.
 *
 * @example
 * ```ts
 * import { limiter, retry } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * using api = limiter({ limit: 5, rate: { count: 20, per: 1_000 } });
 * const replies = await Promise.all([
 *   api.run(() => "direct"),
 *   retry(() => "retried", { limiter: api, attempts: 3 }),
 * ]);
 * assertEquals(replies, ["direct", "retried"]);
 * ```
 */
export function limiter(options?: LimiterOptions): Limiter {
  const bounds = readBounds(options);
  const queue = new Queue(bounds);
  const cancel = (
    reason: unknown = new DOMException(
      "The limiter was cancelled",
      "AbortError",
    ),
  ) => queue.cancel(reason);
  return {
    run(fn: (context: TaskContext) => unknown, options?: RunOptions) {
      try {
        checkWork(RUNNING, "fn", fn);
        if (options !== undefined) checkRunOptions(options);
        const cost = options?.cost ?? 1;
        if (cost > bounds.maxCost) {
          refuseNumber(
            RUNNING,
            "cost",
            `at most the rate's ${bounds.maxCost}`,
            cost,
          );
        }
        return queue.add(fn, cost, options?.signal);
      } catch (error) {
        return Promise.reject(error);
      }
    },
    pause(ms: number) {
      checkTime("pause", "ms", ms);
      queue.pause(ms);
    },
    async idle(options: { signal?: AbortSignal } = {}) {
      checkOptions("call idle()", options, IDLE, "refuse");
      checkSignal("call idle()", options.signal);
      await queue.idle(options.signal);
    },
    get running() {
      return queue.running.size;
    },
    get pending() {
      return queue.waiting.size;
    },
    cancel,
    [disposeKey()]: () => cancel(),
  } as unknown as Limiter;
}

export default limiter;

const RUNNING = "run a task";

function checkRunOptions(options: RunOptions): void {
  checkOptions(RUNNING, options, RUN, "refuse");
  checkSignal(RUNNING, options.signal);
  if (options.cost !== undefined) checkAmount(RUNNING, "cost", options.cost);
}
