import { abortablePromise, subscribeToAbort } from "../core/abort.ts";
import { isInsideAbortListener } from "../core/context.ts";
import { type Failure, reportIfThrows } from "../core/outcome.ts";
import { abortReasonOf } from "../runtime/host.ts";
import { checkMilliseconds } from "../validation/check.ts";
import type { CallerContext } from "../runtime/caller_context.ts";
import {
  costTooHighError,
  queueFullError,
  queueTimeoutError,
} from "./errors.ts";
import type { LimiterConfig } from "./options.ts";
import type { PermitSource, QueueView } from "./permit_source.ts";
import { PriorityQueue } from "./priority_queue.ts";
import { Task, type TaskListener, type TrackedTaskRequest } from "./task.ts";
import { captureCreationContext } from "../runtime/async_context.ts";
import { SharedTimeout } from "../timers/shared_timeout.ts";
import { observer } from "../core/observer.ts";

/** Calls `afterAction` after each action that it could not run synchronously. */
export type CaptureCaller = (
  afterAction: () => void,
) => CallerContext | undefined;

/**
 * Queues the tasks of one limiter, and starts each when its permit source
 * allows. Invariants:
 *
 * - Only the head of the queue starts, or a new task that would be the head.
 * - A task is in `#runningTasks` for exactly as long as it holds a slot.
 * - A queued task starts in two steps. `dispatch` wakes it, which enters its
 *   caller's async context and may take a microtask. `#startIfStillNext` then
 *   checks everything again. Only one task is between these steps at a time.
 * - A task beyond `maxPending` is queued too, and is rejected only once it is
 *   known that the head of the queue cannot start.
 * - Every change is followed by `#afterStateChange`, directly or by `dispatch`.
 */
export class Scheduler<Source extends PermitSource = PermitSource>
  implements QueueView, TaskListener {
  readonly context = captureCreationContext();
  readonly permits: Source;
  /** Called after each dispatch that finds no task running or waiting. */
  readonly idleCallbacks = new Set<() => void>();
  config: LimiterConfig;
  nextSequenceNumber = 0;
  /** The task that has been woken, and has neither started nor queued again. */
  wakingTask: Task | undefined;

  readonly #captureCaller: CaptureCaller;
  readonly #queue = new PriorityQueue<Task>();
  /** The queued tasks that arrived beyond `maxPending`, oldest first. */
  readonly #overflowTasks = new Set<Task>();
  readonly #runningTasks = new Set<Task>();
  readonly #queueTimeout: SharedTimeout<Task> | undefined;
  readonly #boundDispatch = () => this.dispatch();
  /** No queued task costs more, so `update` seldom has to scan the queue. */
  #queuedCostUpperBound = 0;
  /** Lets many tasks that are aborted together share one dispatch. */
  #hasUndispatchedWithdrawal = false;
  #cancellation: Failure | undefined;

  constructor(
    config: LimiterConfig,
    createPermitSource: (queue: QueueView) => Source,
    captureCaller: CaptureCaller,
  ) {
    this.config = config;
    this.#captureCaller = captureCaller;
    if (config.queueTimeout !== Infinity) {
      // A task is rejected in its caller's context, and on Workers its request.
      const expire = (task: Task) => {
        task.ensureExpiry().hasReachedQueueTimeout = true;
        this.evict(task);
        this.#dispatchAfterWithdrawal();
      };
      this.#queueTimeout = new SharedTimeout(
        this.context,
        config.queueTimeout,
        expire,
      );
    }
    this.permits = createPermitSource(this);
    this.permits.update(config);
  }

  get pendingCount(): number {
    return this.#queue.size;
  }

  get runningCount(): number {
    return this.#runningTasks.size;
  }

  get isIdle(): boolean {
    return this.pendingCount + this.runningCount === 0;
  }

  get headCost(): number | undefined {
    return this.#queue.head?.cost;
  }

  peekCosts(count: number): number[] {
    const tasks = this.#queue.take(count);
    for (const task of tasks) this.#queue.add(task);
    return tasks.map(({ cost }) => cost);
  }

  /** Throws if the task can never start. */
  submit(request: TrackedTaskRequest): Task {
    const { cost, priority, signal } = request;
    const { maxPending, name } = this.config;
    const taskObserver = observer?.observeTask(name);
    const failure = this.#failureOf(cost, signal);
    if (failure) {
      taskObserver?.(failure);
      throw failure.cause;
    }
    const task = new Task(
      this,
      request,
      this.nextSequenceNumber++,
      taskObserver,
    );
    const { head } = this.#queue;
    const wouldBeHead = !head || priority > head.priority;
    subscribeToAbort(signal, task);
    if (wouldBeHead && this.permits.canAcquire(cost)) this.#start(task);
    else {
      if (this.pendingCount >= maxPending) this.#overflowTasks.add(task);
      this.#enqueue(task);
      this.#watchForExpiry(task, request.deadlineAt);
    }
    this.#afterStateChange();
    return task;
  }

  pause(ms: number): void {
    if (ms === 0 || this.#cancellation) return;
    this.permits.pause(ms);
    this.#afterStateChange();
    observer?.onPause(this.config.name, ms);
  }

  resume(): void {
    if (this.#cancellation) return;
    this.permits.resume();
    observer?.onPause(this.config.name, 0);
    this.dispatch();
  }

  update(config: LimiterConfig): void {
    const { maxCost } = config;
    this.config = config;
    this.permits.update(config);
    if (this.#queuedCostUpperBound > maxCost) {
      const tooExpensive = this.#queue.items.filter(({ cost }) =>
        cost > maxCost
      );
      for (const task of tooExpensive) this.#dequeue(task);
      this.#queuedCostUpperBound = this.#queue.items
        .reduce((highest, { cost }) => Math.max(highest, cost), 0);
      for (const task of tooExpensive) {
        task.abort(costTooHighError(task.cost, maxCost));
      }
    }
    this.dispatch();
  }

  clear(reason: unknown): void {
    this.#overflowTasks.clear();
    for (const task of this.#queue.take(Infinity)) task.abort(reason);
  }

  cancel(reason: unknown): void {
    if (this.#cancellation) return;
    this.#cancellation = { cause: reason };
    this.permits.close();
    this.clear(reason);
    for (const task of [...this.#runningTasks]) task.abort(reason);
    this.dispatch();
  }

  async idle(signal: AbortSignal | undefined): Promise<void> {
    // Whoever awaited the last task resumes first, and may submit another.
    do {
      await abortablePromise(signal, (done) => {
        this.idleCallbacks.add(done);
        this.#dispatchSoon();
        return () => this.idleCallbacks.delete(done);
      });
    } while (!this.isIdle);
  }

  dispatch(): void {
    // During an abort, a queued task may be just about to be aborted too.
    if (isInsideAbortListener()) return this.#dispatchSoon();
    this.#hasUndispatchedWithdrawal = false;
    while (!this.wakingTask) {
      this.wakingTask = this.#startableTask();
      if (!this.wakingTask) break;
      this.#wake(this.wakingTask);
    }
    this.#afterStateChange();
    if (!this.isIdle) return;
    for (const done of this.idleCallbacks) done();
  }

  /** Fires timers that the host lost. Returns the ms until it should run again. */
  recoverLostTimers(): number {
    const nextExpiryMs = this.#queueTimeout?.timers.fireOverdue() ?? Infinity;
    const { queueTimeout } = this.config;
    return Math.min(
      this.permits.recoverLostTimers(),
      nextExpiryMs,
      queueTimeout,
    );
  }

  /**
   * Frees whatever a task occupies, because it has expired or its caller seems to
   * be gone. A waiting task is woken, and queues again if neither is so.
   */
  evict(task: Task): void {
    if (this.#runningTasks.has(task)) return task.releaseSlot();
    if (this.wakingTask === task) this.wakingTask = undefined;
    this.#dequeue(task);
    this.#wake(task);
  }

  onWithdrawn(task: Task): void {
    this.#dequeue(task);
    if (this.wakingTask === task) this.wakingTask = undefined;
    this.#queueTimeout?.remove(task);
    this.#dispatchAfterWithdrawal();
  }

  onFailed(error: unknown): void {
    const { pauseFor } = this.config;
    reportIfThrows(() => {
      const ms = pauseFor?.(error);
      if (ms === undefined || ms === null || ms === false) return;
      checkMilliseconds("pause", "pauseFor(error)", ms);
      this.pause(ms);
    });
  }

  onSlotReleased(task: Task): void {
    this.#runningTasks.delete(task);
    // Other handlers of the task's promise go first, and may pause the limiter.
    this.#dispatchSoon();
  }

  onTimedOut(): void {
    // A signal does not tell its deadline, so the next one's may be due as well.
    const { head } = this.#queue;
    if (head?.signal) head.ensureExpiry().expectTimerAt(Date.now());
  }

  /** The same abort or timeout may be on its way to the next task. */
  #dispatchAfterWithdrawal(): void {
    if (!this.#hasUndispatchedWithdrawal) this.#dispatchSoon();
    this.#hasUndispatchedWithdrawal = true;
  }

  #dispatchSoon(): void {
    Promise.resolve().then(this.#boundDispatch);
  }

  /** The head of the queue, if it can get a permit now. */
  #startableTask(): Task | undefined {
    const { head } = this.#queue;
    return head && this.permits.canAcquire(head.cost) ? head : undefined;
  }

  #enqueue(task: Task): void {
    this.#queue.add(task);
    task.callerContext = this.#captureCaller(this.#boundDispatch);
    this.#queuedCostUpperBound = Math.max(
      this.#queuedCostUpperBound,
      task.cost,
    );
  }

  #watchForExpiry(task: Task, deadlineAt: number | undefined): void {
    // The clock is rounded to the millisecond, so a deadline can seem 1 ms away.
    if (deadlineAt !== undefined) {
      task.ensureExpiry().expectTimerAt(deadlineAt - 1);
    }
    if (!this.#queueTimeout) return;
    this.#queueTimeout.add(task);
    task.ensureExpiry().expectTimerAt(Date.now() + this.config.queueTimeout);
  }

  #dequeue(task: Task): void {
    this.#queue.remove(task);
    this.#overflowTasks.delete(task);
  }

  #wake(task: Task): void {
    task.callerContext?.runInAsyncScope(() => this.#startIfStillNext(task));
  }

  #startIfStillNext(task: Task): void {
    const failure = this.#failureOf(task.cost, task.signal);
    if (failure) task.abort(failure.cause);
    else if (task.expiry?.hasReachedQueueTimeout) {
      task.abort(queueTimeoutError(this.config.queueTimeout));
    } else if (task === this.#startableTask()) {
      if (task.expiry && this.#postponeIfTimerIsDue(task)) return;
      this.#start(task);
    } else if (task.isWaiting) this.#enqueue(task);
    if (this.wakingTask === task) this.wakingTask = undefined;
  }

  #postponeIfTimerIsDue(task: Task): boolean {
    return task.ensureExpiry().postponeIfTimerIsDue(() => {
      this.#startIfStillNext(task);
      this.dispatch();
    });
  }

  /** Why a task that is new, or has been woken, must be rejected, if it must. */
  #failureOf(
    cost: number,
    signal: AbortSignal | undefined,
  ): Failure | undefined {
    const { maxCost } = this.config;
    // An evicted task was out of the queue, where `update` and `cancel` miss it.
    if (cost > maxCost) return { cause: costTooHighError(cost, maxCost) };
    // A signal notifies its listeners one by one, and may not have got here yet.
    if (signal?.aborted) return { cause: abortReasonOf(signal) };
    return this.#cancellation;
  }

  #start(task: Task): void {
    this.#dequeue(task);
    this.#queueTimeout?.remove(task);
    this.#runningTasks.add(task);
    task.start(this.permits.acquire(task.cost), this.pendingCount);
  }

  #afterStateChange(): void {
    if (this.#overflowTasks.size > 0 && !this.#startableTask()) {
      this.#rejectOverflow();
    }
    this.permits.afterSchedulerEvent();
  }

  /** Keeps the oldest overflow tasks that fit in `maxPending`, and rejects the rest. */
  #rejectOverflow(): void {
    const { maxPending } = this.config;
    for (const task of this.#overflowTasks) {
      if (!this.permits.isUpToDateFor(task.sequenceNumber)) return;
      const acceptedCount = this.pendingCount - this.#overflowTasks.size;
      this.#overflowTasks.delete(task);
      if (acceptedCount >= maxPending) task.abort(queueFullError(maxPending));
    }
  }
}
