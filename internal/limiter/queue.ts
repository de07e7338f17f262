import { waitFor, watch } from "../core/abort.ts";
import { captureContext, loadAsyncHooks } from "../core/async_context.ts";
import type { Failure } from "../core/outcome.ts";
import { RateWindow } from "../core/rate.ts";
import { TimerSet } from "../core/timer_set.ts";
import type { TaskContext } from "../core/work.ts";
import { Line } from "./line.ts";
import type { Bounds } from "./options.ts";
import { type Owner, Task } from "./task.ts";

/**
 * Decides when each caller of one limiter may go on. Always true:
 *
 * - A task is in `running` from its start until its work has really settled.
 * - After each event, `pump` has started or woken the first task in `waiting`
 *   if there is room for it. No task starts ahead of one that waits.
 * - The timers keep the process alive only while a task waits.
 */
export class Queue implements Owner {
  readonly waiting: Line<Task> = new Line();
  readonly running: Line<Task> = new Line();
  private readonly bounds: Bounds;
  private readonly windows: RateWindow[];
  private readonly pauses = new TimerSet(true);
  private readonly onIdle = new Set<() => void>();
  private cancelled: Failure | undefined;
  /** `pump` is on the stack, and will see whatever changes meanwhile. */
  private pumping = false;

  constructor(bounds: Bounds) {
    loadAsyncHooks();
    this.bounds = bounds;
    this.windows = bounds.quotas.map((quota) =>
      new RateWindow(quota, () => this.pump(), true)
    );
  }

  /** Throws if the task is not taken. */
  add(
    fn: (context: TaskContext) => unknown,
    cost: number,
    signal: AbortSignal | undefined,
  ): Promise<unknown> {
    const { waiting, bounds: { maxPending } } = this;
    if (signal?.aborted) throw signal.reason;
    if (this.cancelled) throw this.cancelled.cause;
    const mustWait = waiting.size > 0 || !this.hasRoom(cost);
    if (mustWait && waiting.size >= maxPending) {
      throw new RangeError(
        `Cannot queue another task, as 'maxPending' is ${maxPending}`,
      );
    }
    const task = new Task(this, fn, cost, signal);
    watch(signal, task);
    if (mustWait) return this.enqueue(task);
    const promise = task.promise();
    this.admit(task);
    task.run();
    return promise;
  }

  pause(ms: number): void {
    if (ms === 0 || this.cancelled) return;
    this.pauses.add(ms, () => this.pump());
    this.holdProcess();
  }

  idle(signal: AbortSignal | undefined): Promise<void> {
    return waitFor(signal, (done) => {
      this.onIdle.add(done);
      this.noticeIdle();
      return () => this.onIdle.delete(done);
    });
  }

  cancel(reason: unknown): void {
    if (this.cancelled) return;
    this.cancelled = { cause: reason };
    this.pauses.clear();
    for (const { timers } of this.windows) timers.clear();
    for (const line of [this.waiting, this.running]) {
      for (const task of line.toArray()) task.abort(reason);
    }
  }

  withdrawn(task: Task): void {
    this.waiting.remove(task);
    this.pump();
  }

  awake(task: Task): void {
    this.startFirst(task);
    this.pump();
  }

  finished(task: Task): void {
    this.running.remove(task);
    if (this.cancelled) return;
    for (const window of this.windows) window.taskEnded(task.cost);
    // Now, so that it has started by the time that this task's caller goes on.
    this.nextToStart()?.wake();
  }

  pump(): void {
    if (this.pumping) return;
    this.pumping = true;
    let task;
    while ((task = this.nextToStart())?.context) this.startFirst(task!);
    task?.wake();
    this.pumping = false;
    this.holdProcess();
    if (this.onIdle.size > 0) this.noticeIdle();
  }

  private enqueue(task: Task): Promise<unknown> {
    const timed = this.windows.length > 0 || !this.pauses.isEmpty;
    task.context = timed ? captureContext() : undefined;
    this.waiting.add(task);
    this.holdProcess();
    return task.context ? task.promise() : task.doze();
  }

  private nextToStart(): Task | undefined {
    const { first } = this.waiting;
    return first && this.hasRoom(first.cost) ? first : undefined;
  }

  private startFirst(task: Task): void {
    const { context, signal } = task;
    // It shares its signal with a task that has heard of the abort first.
    if (signal?.aborted) return task.abort(signal.reason);
    task.context = undefined;
    this.waiting.remove(task);
    this.admit(task);
    if (context) context.runInAsyncScope(task.run, task);
    else task.run();
  }

  hasRoom(cost: number): boolean {
    if (
      this.running.size >= this.bounds.limit || !this.pauses.isEmpty ||
      this.cancelled
    ) return false;
    for (const window of this.windows) if (!window.fits(cost)) return false;
    return true;
  }

  private admit(task: Task): void {
    this.running.add(task);
    for (const window of this.windows) window.taskStarts(task.cost);
  }

  private holdProcess(): void {
    const wanted = this.waiting.size > 0;
    this.pauses.holdProcess(wanted);
    for (const { timers } of this.windows) timers.holdProcess(wanted);
  }

  private async noticeIdle(): Promise<void> {
    const isIdle = () => this.waiting.size + this.running.size === 0;
    if (!isIdle()) return;
    // Whoever awaited the last task goes first, and may add another. Its
    // result takes up to four turns to reach them.
    for (let turn = 0; turn < 4; turn++) await undefined;
    if (isIdle()) { for (const done of this.onIdle) done(); }
  }
}
