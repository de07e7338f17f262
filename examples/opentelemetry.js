import { trace } from "@opentelemetry/api";
import { observe } from "@bide/async";

/** Adds each event to the span that was active where its call was made. */
export function traceEvents() {
  return observe(({ type, error, ...fields }) => {
    // An error's message may hold a secret, so only its kind is recorded.
    const attributes = { ...fields, "error.type": error?.code ?? error?.name };
    trace.getActiveSpan()?.addEvent(`bide.${type}`, attributes);
  });
}
