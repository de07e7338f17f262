import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import type { CancellableContext, TaskContext } from "../core/context.ts";
import { directSubmitOf } from "../core/direct_submit.ts";
import type { AnyLimiter, Place } from "../core/limiter_types.ts";
import { type Failure, noop } from "../core/outcome.ts";
import { abortReasonOf } from "../runtime/host.ts";
import type { AttemptConfig } from "./config.ts";

/** Frees an attempt's limiter slot, and reports its outcome to the limiter. */
export type ReleaseSlot = (failure?: Failure, value?: unknown) => void;

/** An attempt that needs a slot in a limiter. */
export interface SlotRequest {
  attempt: CancellableContext;
  config: AttemptConfig;
  deadlineAt: number | undefined;
  /** Called when the attempt may start. */
  onAcquired(release: ReleaseSlot): void;
  /** Called if the limiter rejects or aborts the attempt, even once it runs. */
  onRejected(reason: unknown): void;
}

/**
 * Queues an attempt in a limiter. A third-party limiter learns from the
 * attempt's signal that the attempt was abandoned. One of ours needs no signal,
 * and is told by aborting the task that this returns.
 */
export function acquireSlot(
  limiter: AnyLimiter,
  request: SlotRequest,
): Abortable | undefined {
  const { config: { cost = 1, priority = 0, signal }, onRejected } = request;
  try {
    const submit = directSubmitOf(limiter.run);
    if (!submit) {
      runInThirdPartyLimiter(limiter, request).catch(onRejected);
      return undefined;
    }
    const task = submit({
      fn: ({ place }) => runInSlot(request, place),
      cost,
      priority,
      signal,
      deadlineAt: request.deadlineAt,
      onAbort: onRejected,
    });
    // The attempt loop has already seen whatever this promise rejects with.
    task.promise.catch(noop);
    return task;
  } catch (error) {
    onRejected(error);
    return undefined;
  }
}

async function runInThirdPartyLimiter(
  limiter: AnyLimiter,
  request: SlotRequest,
): Promise<void> {
  const { attempt: { signal }, config, onRejected } = request;
  const { cost = 1, priority } = config;
  const abortListener = { abort: onRejected };
  let wasCalled = false;
  const task = (context?: TaskContext & { place?: Place }) => {
    // A signal notifies its listeners one by one, and may not have got here yet.
    if (config.signal?.aborted) onRejected(abortReasonOf(config.signal));
    // The limiter may ignore the attempt's signal, or call the task twice.
    if (signal.aborted || wasCalled) {
      return Promise.reject(abortReasonOf(signal));
    }
    wasCalled = true;
    const limiterSignal = context?.signal;
    if (!subscribeToAbort(limiterSignal, abortListener)) {
      return Promise.reject(abortReasonOf(signal));
    }
    return runInSlot(
      request,
      context?.place,
      () => unsubscribeFromAbort(limiterSignal, abortListener),
    );
  };
  await limiter.run(task, {
    signal,
    cost,
    ...priority !== undefined && { priority },
  });
}

/** Starts the attempt, and settles when the attempt releases its slot. */
function runInSlot(
  { attempt, onAcquired }: SlotRequest,
  place: Place | undefined,
  onRelease = noop,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    if (place) Object.assign(attempt, { place });
    onAcquired((failure, value) => {
      onRelease();
      if (failure) reject(failure.cause);
      else resolve(value);
    });
  });
}
