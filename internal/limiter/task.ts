import { type Abortable, unwatch } from "../core/abort.ts";
import type { Context } from "../core/async_context.ts";
import { follow, MOST_TRAILS } from "../core/follow.ts";
import { type Failure, ignore } from "../core/outcome.ts";
import { type TaskContext, Work } from "../core/work.ts";
import type { Linked } from "./line.ts";

/** The queue, as its tasks see it. */
export interface Owner {
  readonly waiting: { size: number };
  /** It gave up before it had started. */
  withdrawn(task: Task): void;
  hasRoom(cost: number): boolean;
  /** It is first, there is room, and we are in its caller's async context. */
  awake(task: Task): void;
  /** Its work has really settled. */
  finished(task: Task): void;
  pump(): void;
}

/** One call of `run`: waiting until it has `work`, then running. */
export class Task implements Abortable, Linked<Task> {
  ahead: Task | undefined;
  behind: Task | undefined;
  // While it waits, one of these two leads back to its caller's async context.
  /** For a start within a timer's own callback, as a fake clock needs. */
  context: Context | undefined;
  /** For a start a microtask later. On Deno that costs far less. */
  private alarm: ((task: Task) => void) | undefined;
  readonly cost: number;
  readonly signal: AbortSignal | undefined;
  private readonly owner: Owner;
  private readonly fn: (context: TaskContext) => unknown;
  private resolve!: (value: unknown) => void;
  private reject: ((error: unknown) => void) | undefined;
  private aborted: Failure | undefined;
  private work: Work | undefined;

  constructor(
    owner: Owner,
    fn: (context: TaskContext) => unknown,
    cost: number,
    signal: AbortSignal | undefined,
  ) {
    this.owner = owner;
    this.fn = fn;
    this.cost = cost;
    this.signal = signal;
  }

  promise(): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** In place of `promise`, which waits until the start so as to save memory. */
  doze(): Promise<unknown> {
    return new Promise<Task>((resolve) => this.alarm = resolve).then(Task.rise);
  }

  wake(): void {
    this.alarm?.(this);
    this.alarm = undefined;
  }

  private static rise(task: Task): Promise<unknown> {
    if (task.aborted) throw task.aborted.cause;
    if (!task.owner.hasRoom(task.cost)) return task.doze();
    const promise = task.promise();
    task.owner.awake(task);
    return promise;
  }

  run(): void {
    const { fn } = this;
    follow(
      () => fn(this.work = new Work()),
      (value) => this.finish(true, value),
      (error) => this.finish(false, error),
      this.owner.waiting.size < MOST_TRAILS ? this.resolve : undefined,
    );
  }

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = { cause: reason };
    unwatch(this.signal, this);
    this.reject?.(reason);
    this.wake();
    if (this.work) Work.abandon(this.work, reason);
    else this.owner.withdrawn(this);
  }

  private finish(succeeded: boolean, outcome: unknown): void {
    unwatch(this.signal, this);
    this.owner.finished(this);
    if (!this.aborted) (succeeded ? this.resolve : this.reject!)(outcome);
    // After a long wait it is an old object, and would keep these young ones
    // alive through every minor collection.
    this.work = this.reject = undefined;
    this.resolve = ignore;
    this.owner.pump();
  }
}
