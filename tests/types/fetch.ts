// Never run. `retryingFetch`, a breaker and `observe`.
import {
  circuitBreaker,
  CircuitOpenError,
  limiter,
  observe,
  retry,
  retryingFetch,
} from "@bide/async";
import { typeOf } from "./type_of.js";

const breaker = circuitBreaker({ onStateChange: (state) => state === "open" });
typeOf(breaker.run(async ({ signal }) => await signal.aborted)).is<
  Promise<boolean>
>();
typeOf(breaker.run<number>(async () => await 1)).is<Promise<number>>();
typeOf(retry(() => 1, { breaker, name: "one", retryOnTimeout: false })).is<
  Promise<number>
>();

declare const caught: unknown;
if (caught instanceof CircuitOpenError) typeOf(caught.remainingMs).is<number>();

export const apiFetch: typeof fetch = retryingFetch((url, init) => ({
  limiter: limiter({ name: url.host, queueTimeout: 1 }),
  attempts: init?.method === "POST" ? 1 : 3,
  wait: ({ result }) => result?.status !== 500 && 100,
  onRetry: ({ result }) => typeOf(result).is<Response | undefined>(),
  fetch: (input, init) => (init.headers.set("a", "1"), fetch(input, init)),
}));

observe((event) => {
  if (event.type === "task") typeOf(event.queuedMs).is<number>();
  // @ts-expect-error Only some events have it.
  else event.queuedMs;
});

// @ts-expect-error The signal belongs to each request.
retryingFetch({ signal: new AbortController().signal });
