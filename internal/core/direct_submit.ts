import type { Abortable } from "./abort.ts";
import type { TaskContext } from "./context.ts";
import type { Place } from "./limiter_types.ts";

/** A task for a limiter, with validated options. */
export interface TaskRequest {
  fn: (context: TaskContext & { readonly place: Place }) => unknown;
  cost: number;
  priority: number;
  signal: AbortSignal | undefined;
  /** When the caller will abort the task, by the wall clock. */
  deadlineAt?: number | undefined;
  /** Called synchronously if the task is aborted, whether it waits or runs. */
  onAbort?: (reason: unknown) => void;
}

/** A task that a limiter has accepted. */
export interface SubmittedTask extends Abortable {
  readonly promise: Promise<unknown>;
}

/** Throws if the limiter does not accept the task. */
export type SubmitTask = (request: TaskRequest) => SubmittedTask;

const DIRECT_SUBMIT = /* @__PURE__ */ Symbol();

interface TaggedRun {
  [DIRECT_SUBMIT]?: { run: object; submit: SubmitTask };
}

/**
 * Gives a limiter's `run` an equivalent that needs no `AbortSignal`, which is
 * expensive to create. A `WeakMap` would not shrink after many limiters had gone.
 */
export function setDirectSubmit(run: object, submit: SubmitTask): void {
  (run as TaggedRun)[DIRECT_SUBMIT] = { run, submit };
}

export function directSubmitOf(run: object): SubmitTask | undefined {
  const tag = (run as TaggedRun)[DIRECT_SUBMIT];
  // A wrapper may have copied the tag along with other properties, and must be called.
  return tag?.run === run ? tag.submit : undefined;
}
