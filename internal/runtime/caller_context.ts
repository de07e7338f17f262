/** The async context of the code that submitted a task. It is used only once. */
export interface CallerContext {
  /** Runs `action` in that context, synchronously or in a later microtask. */
  runInAsyncScope(action: () => void): void;
}

/**
 * Captures the caller's context with a promise, whose handler always runs in
 * the async context, and on Workers the request, that attached it. This works
 * without async hooks, but the action runs a microtask late, so `afterAction`
 * is called to let the scheduler continue.
 */
export function captureCallerByPromise(
  afterAction?: () => void,
): CallerContext {
  let runInAsyncScope!: CallerContext["runInAsyncScope"];
  new Promise<() => void>((resolve) => {
    runInAsyncScope = resolve;
  }).then((action) => {
    action();
    afterAction?.();
  });
  return { runInAsyncScope };
}
