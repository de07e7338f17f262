import type { Abortable } from "./abort.ts";
import type { TaskContext } from "./context.ts";
import type { Place } from "./limiter_types.ts";

/** A task for a limiter, with validated options. */
export interface TaskRequest {
  fn: (context: TaskContext & { readonly place: Place }) => unknown;
  cost: number;
  priority: number;
  signal: AbortSignal | undefined;
  /** Called synchronously if the task is aborted, whether it waits or runs. */
  onAbort?: (reason: unknown) => void;
  /** Called once, when the task neither waits nor holds a slot any more. */
  onExit?: () => void;
}

/** A task that a limiter has accepted. */
export interface SubmittedTask extends Abortable {
  readonly promise: Promise<unknown>;
}

/** Throws if the limiter does not accept the task. */
export type SubmitTask = (request: TaskRequest) => SubmittedTask;

/**
 * Maps the `run` of each of our limiters to a form that needs no `AbortSignal`,
 * which is expensive to create. The key is the function, so a limiter whose
 * `run` has been wrapped or replaced is never bypassed.
 */
export const submitFunctionsByRun: WeakMap<object, SubmitTask> =
  /* @__PURE__ */ new WeakMap();
