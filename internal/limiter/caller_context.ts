import { captureContext } from "../runtime/async_context.ts";
import { isRequestScoped } from "../runtime/host.ts";

/** The way back to a caller, which can be taken once. */
export interface CallerContext {
  runInAsyncScope(action: () => void): void;
}

/**
 * The action runs at once, as a fake clock needs, unless only a promise of the
 * caller's own leads back to its async context or its request: then `goOn`
 * follows it.
 */
export function saveTurn(goOn?: () => void): CallerContext {
  const context = isRequestScoped() ? undefined : captureContext();
  if (context) return context;
  let wake!: (action: () => void) => void;
  new Promise<() => void>((resolve) => wake = resolve).then((action) => {
    action();
    goOn?.();
  });
  return { runInAsyncScope: wake };
}
