import { abortablePromise, subscribeToAbort } from "../core/abort.ts";
import { isInsideAbortListener } from "../core/context.ts";
import type { TaskRequest } from "../core/direct_submit.ts";
import { type Failure, reportIfThrows } from "../core/outcome.ts";
import { abortReasonOf } from "../runtime/host.ts";
import { checkMilliseconds } from "../validation/check.ts";
import type { CallerContext } from "../runtime/caller_context.ts";
import {
  costTooHighError,
  type LimiterConfig,
  queueFullError,
} from "./options.ts";
import type { PermitSource, QueueView } from "./permit_source.ts";
import { PriorityQueue } from "./priority_queue.ts";
import { Task, type TaskListener } from "./task.ts";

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
    this.permits = createPermitSource(this);
    this.permits.update(config);
  }

  get pendingCount(): number {
    return this.#queue.size;
  }

  get runningCount(): number {
    return this.#runningTasks.size;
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
  submit(request: TaskRequest): Task {
    const { cost, priority, signal } = request;
    const { maxCost, maxPending } = this.config;
    if (cost > maxCost) throw costTooHighError(cost, maxCost);
    if (signal?.aborted) throw abortReasonOf(signal);
    if (this.#cancellation) throw this.#cancellation.cause;
    const task = new Task(this, request, this.nextSequenceNumber++);
    const { head } = this.#queue;
    const wouldBeHead = !head || priority > head.priority;
    subscribeToAbort(signal, task);
    if (wouldBeHead && this.permits.canAcquire(cost)) this.#start(task);
    else {
      if (this.pendingCount >= maxPending) this.#overflowTasks.add(task);
      this.#enqueue(task);
    }
    this.#afterStateChange();
    return task;
  }

  pause(ms: number): void {
    if (ms === 0 || this.#cancellation) return;
    this.permits.pause(ms);
    this.#afterStateChange();
  }

  resume(): void {
    if (this.#cancellation) return;
    this.permits.resume();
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
    } while (this.pendingCount + this.runningCount > 0);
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
    if (this.pendingCount + this.runningCount > 0) return;
    for (const done of this.idleCallbacks) done();
  }

  /**
   * Frees whatever a task occupies, because its caller seems to be gone. A
   * waiting task is woken, so that it queues again if its caller is still there.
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
    // The same abort may be on its way to the next task, by another signal.
    if (!this.#hasUndispatchedWithdrawal) this.#dispatchSoon();
    this.#hasUndispatchedWithdrawal = true;
  }

  onFailed(error: unknown): void {
    const { pauseFor } = this.config;
    reportIfThrows(() => {
      const ms = pauseFor?.(error);
      if (ms === undefined) return;
      checkMilliseconds("pause", "pauseFor(error)", ms);
      this.pause(ms);
    });
  }

  onSlotReleased(task: Task): void {
    this.#runningTasks.delete(task);
    // Other handlers of the task's promise go first, and may pause the limiter.
    this.#dispatchSoon();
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

  #dequeue(task: Task): void {
    this.#queue.remove(task);
    this.#overflowTasks.delete(task);
  }

  #wake(task: Task): void {
    task.callerContext?.runInAsyncScope(() => this.#startIfStillNext(task));
  }

  #startIfStillNext(task: Task): void {
    const { signal, cost } = task;
    const { maxCost } = this.config;
    // A signal notifies its listeners one by one, and may not have got here yet.
    if (signal?.aborted) task.abort(abortReasonOf(signal));
    // An evicted task was out of the queue, where `cancel` and `update` miss it.
    else if (this.#cancellation) task.abort(this.#cancellation.cause);
    else if (cost > maxCost) task.abort(costTooHighError(cost, maxCost));
    else if (task === this.#startableTask()) this.#start(task);
    else if (task.isWaiting) this.#enqueue(task);
    if (this.wakingTask === task) this.wakingTask = undefined;
  }

  #start(task: Task): void {
    this.#dequeue(task);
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
