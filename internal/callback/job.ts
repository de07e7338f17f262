import { checkFunction } from "../validation/check.ts";
import { toCallbackError } from "../core/outcome.ts";
import { type OutcomeCollector, Pool, type PoolJob } from "../pool/pool.ts";
import type { PoolConfig } from "../pool/options.ts";
import { discardResults } from "../pool/run.ts";
import { createIndexSource } from "../pool/source.ts";
import type { Done, DoneWithValues, Next } from "./types.ts";

/** A job in which a task's result is the list of values that it called back with. */
type CallbackJob = PoolJob<undefined, unknown[]>;

/** Returns a job of `count` tasks, each of which ends by calling `next`. */
export function createCallbackJob(
  count: number,
  config: PoolConfig,
  task: (index: number, next: Next) => void,
): CallbackJob {
  const { onDiscard } = config;
  return {
    source: createIndexSource(count),
    config: onDiscard
      ? {
        ...config,
        onDiscard: (values, index) =>
          onDiscard((values as unknown[])[0], index),
      }
      : config,
    startTask(_, index, slot) {
      let hasCalledBack = false;
      task(index, (error, ...values) => {
        if (hasCalledBack) return;
        hasCalledBack = true;
        if (error) slot.fail(error);
        else slot.succeed(values);
      });
    },
  };
}

/** Runs a job, and then calls `onEnd` with its error, or with `null`. */
export function runCallbackJob(
  job: CallbackJob,
  collector: OutcomeCollector<unknown[]>,
  onEnd: (error: Error | null) => void,
): void {
  new Pool(job, collector, (failure) => {
    onEnd(failure ? toCallbackError(failure.cause) : null);
  }).start();
}

/** Runs a job, and then calls `done` with the first value of each task, in order. */
export function collectCallbackResults<T>(
  action: string,
  job: CallbackJob,
  done: Done<T[]>,
): void {
  checkFunction(action, "done", done);
  const valuesByTask: unknown[][] = [];
  runCallbackJob(job, {
    onValue(values, index) {
      valuesByTask[index] = values;
    },
  }, (error) => {
    if (!error) return done(null, valuesByTask.map(([value]) => value as T));
    discardResults(job.config, valuesByTask);
    (done as DoneWithValues)(error);
  });
}
