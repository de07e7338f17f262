import { type Abortable, unwatch } from "../core/abort.ts";
import type { Context } from "../core/async_context.ts";
import { isThenable, toPromise } from "../core/outcome.ts";
import { layTrail } from "../core/stack.ts";
import { type TaskContext, Work } from "../core/work.ts";
import type { Linked } from "./line.ts";

/** The queue, as its tasks see it. */
export interface Owner {
  /** It gave up before it had started. */
  withdrawn(task: Task): void;
  /** Its work has really settled. */
  finished(task: Task): void;
}

/** One call of `run`: waiting until it has `work`, then running. */
export class Task implements Abortable, Linked<Task> {
  ahead: Task | undefined;
  behind: Task | undefined;
  /** Its caller's, while it waits. */
  context: Context | undefined;
  readonly cost: number;
  readonly signal: AbortSignal | undefined;
  private readonly owner: Owner;
  private readonly fn: (context: TaskContext) => unknown;
  private resolve!: (value: unknown) => void;
  /** Absent once the caller has had an answer. */
  private reject: ((error: unknown) => void) | undefined;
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

  run(): void {
    const { fn } = this;
    let result: unknown;
    try {
      result = fn(this.work = new Work());
      if (isThenable(result)) {
        const heard = toPromise(result).then(
          (value) => this.finish(true, value),
          (error) => this.finish(false, error),
        );
        return layTrail(heard, this.resolve);
      }
    } catch (error) {
      return this.finish(false, error);
    }
    this.finish(true, result);
  }

  abort(reason: unknown): void {
    if (!this.answer(false, reason)) return;
    if (this.work) Work.abandon(this.work, reason);
    else this.owner.withdrawn(this);
  }

  private finish(succeeded: boolean, outcome: unknown): void {
    this.answer(succeeded, outcome);
    this.owner.finished(this);
  }

  /** False if the caller has had an answer already. */
  private answer(succeeded: boolean, outcome: unknown): boolean {
    const { reject } = this;
    if (!reject) return false;
    this.reject = undefined;
    unwatch(this.signal, this);
    (succeeded ? this.resolve : reject)(outcome);
    return true;
  }
}
