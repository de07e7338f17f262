import { callHook } from "../core/outcome.ts";
import type { PoolConfig } from "./options.ts";
import { type OutcomeCollector, Pool, type PoolJob } from "./pool.ts";

/** Runs a job to its end, and resolves with the number of tasks started. */
export function runJob<T, R>(
  job: PoolJob<T, R>,
  collector: OutcomeCollector<R>,
): Promise<number> {
  return new Promise((resolve, reject) => {
    const pool = new Pool(job, collector, (failure) => {
      if (failure) reject(failure.cause);
      else resolve(pool.startedCount);
    });
    job.callerResolve = resolve;
    pool.start();
  });
}

/** Runs a job, and resolves with its results in input order. */
export async function collectResults<T, R>(job: PoolJob<T, R>): Promise<R[]> {
  const { source: { ownCopy, size = 0 }, config: { onDiscard } } = job;
  // Allocating a second large array would take a tenth of a trivial task's time,
  // so each result replaces its item. `onDiscard` needs to tell the two apart.
  const results = (ownCopy && !onDiscard ? ownCopy : new Array(size)) as R[];
  try {
    // An iterable can yield fewer items than its `size` said at the start.
    results.length = await runJob(job, {
      onValue(value, index) {
        results[index] = value;
      },
    });
  } catch (error) {
    discardResults(job.config, results);
    throw error;
  }
  return results;
}

/** Passes a failed call's results to `onDiscard`. Unfinished tasks left holes. */
export function discardResults(
  { onDiscard }: PoolConfig,
  results: unknown[],
): void {
  if (onDiscard) results.forEach((value, i) => callHook(onDiscard, value, i));
}

/**
 * Runs a job until a task succeeds, or resolves with `undefined` if none does.
 * The errors of the tasks that fail meanwhile are stored in `errors`, by index.
 */
export async function runUntilSuccess<T, R>(
  job: PoolJob<T, R>,
  errors: unknown[],
): Promise<{ value: R } | undefined> {
  let winner: { value: R; index: number } | undefined;
  try {
    await runJob(job, {
      onValue(value, index) {
        winner = { value, index };
        return true;
      },
      onError(error, index) {
        errors[index] = error;
      },
    });
  } catch (error) {
    if (winner) callHook(job.config.onDiscard, winner.value, winner.index);
    throw error;
  }
  return winner;
}
