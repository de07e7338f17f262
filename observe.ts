import { observer, setObserver } from "./internal/core/observer.ts";
import { EventPublisher } from "./internal/events/event_publisher.ts";
import type { ObservedEvent } from "./internal/events/types.ts";
import { loadAsyncHooks } from "./internal/runtime/async_context.ts";
import { checkTaskFunction } from "./internal/validation/check.ts";

export type { ObservedEvent };

/** Exists only while there is a listener. */
/**
 * Adds a listener for the attempts, calls, queued tasks, pauses and breaker changes
 * of the whole process, for logs, metrics and traces. The `name` option tells
 * their sources apart.
 *
 * The listener runs synchronously, in the async context of the call. Its error is
 * reported as uncaught, and changes no call. Work that began before there was a
 * listener is left out.
 *
 * @example
 * ```ts
 * import { observe, retry } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const lines: string[] = [];
 * const stop = observe((event) => {
 *   if (event.type === "attempt") lines.push(`${event.name}: ${event.outcome}`);
 * });
 * const flaky = ({ attempt }: { attempt: number }) =>
 *   attempt === 1 ? Promise.reject(new Error("busy")) : "done";
 * await retry(flaky, { name: "users", wait: 1 });
 * stop();
 * assertEquals(lines, ["users: failure", "users: success"]);
 * ```
 *
 * @param listener Receives each event.
 * @returns A function that removes the listener.
 * @throws `TypeError` if `listener` is not a function.
 */
export function observe(
  listener: (event: ObservedEvent) => unknown,
): () => void {
  checkTaskFunction("call observe()", "listener", listener);
  loadAsyncHooks();
  const publisher = observer instanceof EventPublisher
    ? observer
    : new EventPublisher();
  const subscription = { listener };
  publisher.subscriptions.add(subscription);
  setObserver(publisher);
  return () => {
    const { subscriptions } = publisher;
    if (!subscriptions.delete(subscription) || subscriptions.size > 0) return;
    setObserver(undefined);
  };
}
