import type { SubmittedTask } from "../core/direct_submit.ts";
import { captureContext, loadAsyncHooks } from "../runtime/async_context.ts";
import { isRequestScoped } from "../runtime/host.ts";
import { captureCallerByPromise } from "../runtime/caller_context.ts";
import type { LimiterConfig } from "./options.ts";
import type { PermitSource, QueueView } from "./permit_source.ts";
import { Scheduler } from "./scheduler.ts";
import { WorkersAdapter } from "./workers_adapter.ts";
import type { TrackedTaskRequest } from "./task.ts";

type SubmitTask = (request: TrackedTaskRequest) => SubmittedTask;

/** A scheduler, with the operations that depend on the host. */
export interface HostedScheduler<Source extends PermitSource = PermitSource> {
  scheduler: Scheduler<Source>;
  submit: SubmitTask;
  /** Wraps a wait for the limiter, such as `idle`. */
  waitFor(startWaiting: () => Promise<void>): Promise<void>;
  /** On Workers, makes up for requests that have ended. Elsewhere does nothing. */
  recover(): void;
}

/** Creates a scheduler, and adapts it to the host that the code runs on. */
export function createHostedScheduler<Source extends PermitSource>(
  config: LimiterConfig,
  createPermitSource: (queue: QueueView) => Source,
): HostedScheduler<Source> {
  const hasAsyncHooks = loadAsyncHooks() !== undefined;
  const wakesSynchronously = hasAsyncHooks && !isRequestScoped();
  const scheduler = new Scheduler(
    config,
    createPermitSource,
    wakesSynchronously ? captureContext : captureCallerByPromise,
  );
  const adapter = isRequestScoped() ? new WorkersAdapter(scheduler) : undefined;
  const submit: SubmitTask = (request) =>
    (adapter ?? scheduler).submit(request);
  return {
    scheduler,
    submit: wakesSynchronously ? submit : settlingOneMicrotaskLater(submit),
    waitFor: (startWaiting) => adapter?.waitFor(startWaiting) ?? startWaiting(),
    recover: () => adapter?.recover(),
  };
}

/**
 * Where waking a task takes a microtask, callers resume a microtask later too.
 * So on every host, a task's successor has started before its caller continues.
 */
function settlingOneMicrotaskLater(submit: SubmitTask): SubmitTask {
  return (request) => {
    const task = submit(request);
    return {
      promise: task.promise.then(),
      abort: (reason) => task.abort(reason),
    };
  };
}
