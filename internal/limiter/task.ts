import { unsubscribeFromAbort } from "../core/abort.ts";
import { CancellableContext } from "../core/context.ts";
import type { SubmittedTask, TaskRequest } from "../core/direct_submit.ts";
import { invoke, MAX_LINKED_STACKS } from "../core/invoke.ts";
import type { Place } from "../core/limiter_types.ts";
import { isThenable, noop } from "../core/outcome.ts";
import type { Permit } from "../core/rate_window.ts";
import { checkNonNegative, throwInvalid } from "../validation/check.ts";
import { warnOnce } from "../validation/warn.ts";
import type { CallerContext } from "../runtime/caller_context.ts";
import type { QueueItem } from "./priority_queue.ts";
import { TaskExpiry } from "./task_expiry.ts";
import type { TaskObserver } from "../core/observer.ts";

/** What the limiter's own layers can add to a request. */
export interface TrackedTaskRequest extends TaskRequest {
  /** Called once, when the task neither waits nor holds a slot any more. */
  onExit?: () => void;
}

/** What a task reports to its scheduler. */
export interface TaskListener {
  /** The task was aborted before it started. */
  onWithdrawn(task: Task): void;
  /** The task's function failed. The task still holds its slot. */
  onFailed(error: unknown): void;
  onSlotReleased(task: Task): void;
  /** The task's signal was aborted by a time limit. */
  onTimedOut(): void;
  /** Called after a charge, which may have freed capacity. */
  dispatch(): void;
}

/** Goes by name, which also covers the reason of `AbortSignal.timeout`. */
function isTimeout(reason: unknown): boolean {
  const name = (reason as Error | undefined)?.name;
  return name === "TimeoutError" || name === "UntilError";
}

/** The argument of a limiter's task, which adds `place` to `signal`. */
class LimiterTaskContext extends CancellableContext {
  readonly #task: Task;
  #place: Place | undefined;

  constructor(task: Task) {
    super();
    this.#task = task;
  }

  get place(): Place {
    this.#place ??= {
      charge: (cost) => this.#task.charge(cost),
      holdUntil: (promise) => this.#task.holdUntil(promise),
    };
    return this.#place;
  }
}

/**
 * One call of a limiter's `run`. It holds a slot from `start` until its function
 * and every `holdUntil` promise have settled. Its own promise can settle sooner:
 * on an abort, or with a result while a `holdUntil` is still pending.
 */
export class Task implements SubmittedTask, QueueItem {
  readonly promise: Promise<unknown>;
  readonly cost: number;
  readonly priority: number;
  readonly signal: AbortSignal | undefined;
  readonly sequenceNumber: number;
  heapIndex = 0;
  expiry: TaskExpiry | undefined;
  /** Set while the task waits. */
  callerContext: CallerContext | undefined;

  readonly #listener: TaskListener;
  readonly #fn: TaskRequest["fn"];
  readonly #onAbort: TaskRequest["onAbort"];
  readonly #onExit: TrackedTaskRequest["onExit"];
  readonly #observer: TaskObserver | undefined;
  #resolve: (value: unknown) => void = noop;
  #reject: (error: unknown) => void = noop;
  /** While the task runs, this is the context that its function received. */
  #state: "waiting" | CancellableContext | "settled" = "waiting";
  #permit: Permit | undefined;
  /** What keeps the slot: the function itself, and each pending `holdUntil`. */
  #slotHolderCount = 0;

  constructor(
    listener: TaskListener,
    request: TrackedTaskRequest,
    sequenceNumber: number,
    observer: TaskObserver | undefined,
  ) {
    this.#observer = observer;
    this.#listener = listener;
    this.#fn = request.fn;
    this.#onAbort = request.onAbort;
    this.#onExit = request.onExit;
    this.cost = request.cost;
    this.priority = request.priority;
    this.signal = request.signal;
    this.sequenceNumber = sequenceNumber;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  get isWaiting(): boolean {
    return this.#state === "waiting";
  }

  ensureExpiry(): TaskExpiry {
    return this.expiry ??= new TaskExpiry();
  }

  start(permit: Permit, queueLength: number): void {
    // Calling `this.#fn()` would expose the task to the user as `this`.
    const fn = this.#fn;
    const context = new LimiterTaskContext(this);
    this.#state = context;
    this.#permit = permit;
    this.#slotHolderCount = 1;
    this.callerContext = undefined;
    this.#observer?.();
    invoke(() => fn(context), (value) => {
      this.#markSettled();
      this.#removeSlotHolder();
      this.#resolve(value);
    }, (error) => {
      this.#markSettled();
      this.#listener.onFailed(error);
      this.#removeSlotHolder();
      this.#reject(error);
    }, queueLength < MAX_LINKED_STACKS ? this.#resolve : undefined);
  }

  abort(reason: unknown): void {
    const state = this.#state;
    if (state === "settled") return;
    this.#markSettled();
    this.#reject(reason);
    if (state === "waiting") {
      this.expiry?.cancelPostponement();
      this.#listener.onWithdrawn(this);
      this.#onExit?.();
      this.#observer?.({ cause: reason });
    } else CancellableContext.cancel(state, reason);
    if (this.signal?.aborted && isTimeout(reason)) this.#listener.onTimedOut();
    this.#onAbort?.(reason);
  }

  charge(cost: number): void {
    checkNonNegative("call charge()", "cost", cost);
    this.#permit?.charge(cost);
    this.#listener.dispatch();
  }

  holdUntil(promise: PromiseLike<unknown>): void {
    if (!isThenable(promise)) {
      const rule = "a promise that settles when the work is over";
      throwInvalid("call holdUntil()", "promise", rule, promise);
    }
    if (this.#slotHolderCount > 0) this.#slotHolderCount++;
    else {
      warnOnce(
        "holdUntil() came after its task had ended: call it in the task",
      );
    }
    const onSettled = () => this.#removeSlotHolder();
    Promise.resolve(promise).then(onSettled, onSettled);
  }

  /** Releases the slot even if the function or a `holdUntil` is still pending. */
  releaseSlot(): void {
    this.#slotHolderCount = 0;
    this.#permit?.release();
    this.#listener.onSlotReleased(this);
    this.#onExit?.();
  }

  #markSettled(): void {
    this.#state = "settled";
    unsubscribeFromAbort(this.signal, this);
  }

  #removeSlotHolder(): void {
    if (this.#slotHolderCount === 1) this.releaseSlot();
    else if (this.#slotHolderCount > 1) this.#slotHolderCount--;
  }
}
