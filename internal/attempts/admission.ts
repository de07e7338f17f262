import { subscribeToAbort, unsubscribeFromAbort } from "../core/abort.ts";
import type { AnyLimiter, Place } from "../core/limiter_types.ts";
import { abortReasonOf } from "../runtime/host.ts";
import type { Failure } from "../core/outcome.ts";
import type { CancellableContext, TaskContext } from "../core/context.ts";
import type { AttemptConfig } from "./config.ts";

/** Frees an attempt's limiter slot, and reports its outcome to the limiter. */
export type ReleaseSlot = (
  failure: Failure | undefined,
  value: unknown,
) => void;

/**
 * Queues an attempt in a limiter. `onAcquired` is called when the attempt may
 * start. `onRejected` is called if the limiter rejects or aborts the attempt,
 * whether before or after it has started.
 */
export function acquireSlot(
  limiter: AnyLimiter,
  { cost, priority }: AttemptConfig,
  attempt: CancellableContext,
  onAcquired: (release: ReleaseSlot) => void,
  onRejected: (reason: unknown) => void,
): void {
  const { signal } = attempt;
  const abortListener = { abort: onRejected };
  let wasCalled = false;
  const task = (context?: TaskContext & { place?: Place }) =>
    new Promise((resolve, reject) => {
      // A third-party limiter may ignore the signal, or call the task twice.
      if (signal.aborted || wasCalled) return reject(abortReasonOf(signal));
      wasCalled = true;
      const limiterSignal = context?.signal;
      subscribeToAbort(limiterSignal, abortListener);
      if (limiterSignal?.aborted) return reject(abortReasonOf(limiterSignal));
      if (context?.place) Object.assign(attempt, { place: context.place });
      onAcquired((failure, value) => {
        unsubscribeFromAbort(limiterSignal, abortListener);
        if (failure) reject(failure.cause);
        else resolve(value);
      });
    });
  const options = { signal, cost, ...priority !== undefined && { priority } };
  new Promise((resolve) => resolve(limiter.run(task, options)))
    .catch(onRejected);
}
