import { abortablePromise, subscribeToAbort } from "../core/abort.ts";
import {
  loadAsyncHooks,
  runInSharedContext,
} from "../runtime/async_context.ts";
import { checkMilliseconds } from "../validation/check.ts";
import { MAX_LINKED_STACKS } from "../core/invoke.ts";
import { abortReasonOf, isRequestScoped } from "../runtime/host.ts";
import { type Failure, reportIfThrows } from "../core/outcome.ts";
import { PriorityQueue } from "./priority_queue.ts";
import {
  costTooHighError,
  type LimiterConfig,
  queueFullError,
} from "./options.ts";
import { RequestHeartbeat } from "./request_heartbeat.ts";
import type { PermitSource, QueueView } from "./permit_source.ts";
import { type Owner, type Request, Task } from "./task.ts";
import { saveTurn } from "./caller_context.ts";

/**
 * Decides whose turn it is, in one limiter. Always true:
 *
 * - Only the first in `line` starts, or a newcomer that would be first.
 * - A task is in `#running` for as long as it has a place.
 * - An event records what has happened, and then `pump` calls the first in line
 *   if there is room for it. No other is called until that one has answered.
 * - The room's timers keep the process alive only while a task waits.
 */
export class Scheduler<R extends PermitSource = PermitSource>
  implements Owner, QueueView {
  readonly room: R;
  readonly line = new PriorityQueue<Task>();
  readonly #running = new Set<Task>();
  readonly #onIdle = new Set<() => void>();
  readonly #pump = () => this.dispatch();
  #bounds: LimiterConfig;
  #arrivals = 0;
  /** From its call until it has started, or has found that it cannot. */
  #called: Task | undefined;
  #cancelled: Failure | undefined;

  constructor(bounds: LimiterConfig, makeRoom: (callers: QueueView) => R) {
    // Now, as a limiter is mostly made before there is any call.
    runInSharedContext(loadAsyncHooks);
    this.#bounds = bounds;
    this.room = makeRoom(this);
    this.room.update(bounds);
  }

  get config(): LimiterConfig {
    return this.#bounds;
  }

  get pending(): number {
    return this.line.size;
  }

  get running(): number {
    return this.#running.size;
  }

  /** Throws if the task is not taken. */
  add(request: Request): Promise<unknown> {
    const { cost, priority, signal } = request;
    const { maxCost, maxPending } = this.#bounds;
    if (cost > maxCost) throw costTooHighError(cost, maxCost);
    if (signal?.aborted) throw abortReasonOf(signal);
    if (this.#cancelled) throw this.#cancelled.cause;
    const nextBeat = isRequestScoped() && this.#catchUp();
    const { first } = this.line;
    const starts = (!first || priority > first.priority) &&
      this.room.canAcquire(cost);
    const task = new Task(this, request, this.#arrivals++);
    if (!starts && this.pending >= maxPending) {
      this.#lookAfterRoom();
      if (!this.room.takeOnTrial) throw queueFullError(maxPending);
      this.room.takeOnTrial(task);
    }
    if (nextBeat) {
      task.pulse = new RequestHeartbeat(nextBeat, () => this.#catchUp());
    }
    subscribeToAbort(signal, task);
    if (starts) this.#start(task);
    else this.#wait(task);
    this.#lookAfterRoom();
    return task.promise;
  }

  pause(ms: number): void {
    if (ms === 0 || this.#cancelled) return;
    this.room.pause(ms);
    this.#lookAfterRoom();
  }

  resume(): void {
    if (this.#cancelled) return;
    this.room.resume();
    this.dispatch();
  }

  update(bounds: LimiterConfig): void {
    const { maxCost } = this.#bounds = bounds;
    const unfit = this.line.filter(({ cost }) => cost > maxCost);
    for (const task of unfit) this.line.remove(task);
    this.room.update(bounds);
    for (const task of unfit) task.abort(costTooHighError(task.cost, maxCost));
    this.dispatch();
  }

  clear(reason: unknown): void {
    for (const task of this.line.take(Infinity)) task.abort(reason);
  }

  cancel(reason: unknown): void {
    if (this.#cancelled) return;
    this.#cancelled = { cause: reason };
    this.room.close();
    this.clear(reason);
    for (const task of [...this.#running]) task.abort(reason);
    this.dispatch();
  }

  async idle(signal: AbortSignal | undefined): Promise<void> {
    const pulse = isRequestScoped() &&
      new RequestHeartbeat(0, () => this.#catchUp());
    try {
      // Whoever awaited the last task goes first, and may add another.
      do await this.#lull(signal); while (this.pending + this.running > 0);
    } finally {
      if (pulse) pulse.stop();
    }
  }

  withdrawn(task: Task): void {
    task.pulse?.stop();
    this.line.remove(task);
    this.dispatch();
  }

  failed(error: unknown): void {
    const { pauseFor } = this.#bounds;
    reportIfThrows(() => {
      const ms = pauseFor?.(error);
      if (ms === undefined) return;
      checkMilliseconds("pause", "pauseFor(error)", ms);
      this.pause(ms);
    });
  }

  finished(task: Task): void {
    task.pulse?.stop();
    this.#running.delete(task);
    this.#pumpSoon();
  }

  dispatch(): void {
    for (let task; !this.#called && (task = this.#nextToStart());) {
      this.#call(this.#called = task);
    }
    this.#lookAfterRoom();
    if (this.pending + this.running > 0) return;
    for (const done of this.#onIdle) done();
  }

  /** After those who have heard of the same event, and may want a pause. */
  #pumpSoon(): void {
    Promise.resolve().then(this.#pump);
  }

  async #lull(signal: AbortSignal | undefined): Promise<void> {
    await abortablePromise(signal, (done) => {
      this.#onIdle.add(done);
      this.#pumpSoon();
      return () => this.#onIdle.delete(done);
    });
  }

  #nextToStart(): Task | undefined {
    const { first } = this.line;
    return first && this.room.canAcquire(first.cost) ? first : undefined;
  }

  #wait(task: Task): void {
    if (!this.line.has(task)) this.line.add(task);
    task.turn = saveTurn(this.#pump);
  }

  #call(task: Task): void {
    task.turn!.runInAsyncScope(() => this.#answer(task));
  }

  /** In the task's own context, and maybe a while after its call. */
  #answer(task: Task): void {
    const { signal } = task;
    // It shares its signal with a task that has heard of the abort first.
    if (signal?.aborted) task.abort(abortReasonOf(signal));
    else if (this.#cancelled) task.abort(this.#cancelled.cause);
    else if (task === this.#nextToStart()) this.#start(task);
    else if (task.waits) this.#wait(task);
    if (this.#called === task) this.#called = undefined;
  }

  #start(task: Task): void {
    this.line.remove(task);
    this.#running.add(task);
    task.start(this.room.acquire(task.cost), this.pending < MAX_LINKED_STACKS);
  }

  #lookAfterRoom(): void {
    this.room.attend?.();
    for (const timers of this.room.timers) timers.watch(this.pending > 0);
  }

  /**
   * On Workers, makes up for the requests that have ended, and taken their
   * timers and tasks with them. Gives how soon to do so again.
   */
  #catchUp(): number {
    for (const task of this.#running) if (task.pulse?.isDead) task.vacate();
    if (this.#called?.pulse?.isDead) this.#called = undefined;
    for (let task; (task = this.line.first)?.pulse?.isDead;) {
      this.line.remove(task!);
      // If it lives after all, it answers, and is back in line.
      this.#call(task!);
    }
    const soonest = Math.min(
      ...this.room.timers.map((all) => all.catchUp()),
      // No share that is yet to be counted down can lapse sooner.
      ...this.#bounds.rates.map(({ per }) => per),
    );
    this.dispatch();
    // Every task asks, so the more there are, the less often each needs to.
    return Math.max(soonest, 5 * (this.pending + this.running), 1);
  }
}
