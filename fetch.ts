/**
 * A `fetch` that retries, keeps to a quota and stops calling a dead service.
 *
 * @example
 * ```ts
 * import { retryingFetch } from "@bide/async/fetch";
 *
 * const apiFetch = retryingFetch({ attemptTimeout: 10_000 });
 *
 * async function getUser(id: number, signal: AbortSignal): Promise<unknown> {
 *   const response = await apiFetch(`https://example.com/users/${id}`, { signal });
 *   return await response.json();
 * }
 * ```
 *
 * @module
 */

import { FetchCall } from "./internal/fetch/fetch_call.ts";
import {
  type FetchConfig,
  hidingValue,
  parseFetchConfig,
  type RetryingFetchOptions,
} from "./internal/fetch/options.ts";
import {
  type FetchInput,
  RequestSnapshot,
  urlOf,
} from "./internal/fetch/request_snapshot.ts";
import { Sender } from "./internal/fetch/sender.ts";
import { checkSignal } from "./internal/validation/check.ts";

export type { RetryingFetchOptions };
export type {
  FailedAttempt,
  RetryBudget,
  RetryOptions,
  WaitFunction,
} from "./internal/core/attempt_types.ts";
export type {
  CircuitBreaker,
  CircuitState,
} from "./internal/core/breaker_types.ts";
export type { TaskContext } from "./internal/core/context.ts";
export type { AnyLimiter } from "./internal/core/limiter_types.ts";
export type { ValueOrPromise } from "./internal/core/value_or_promise.ts";

/**
 * Creates a `fetch` with retries, and optionally a limiter and a circuit breaker.
 * It can be handed to any client that takes a custom `fetch`.
 *
 * By default it makes 3 attempts, with exponential backoff, and waits as long as
 * the server asks. It retries network errors, timeouts and statuses such as 429
 * and 503. A request that is not safe to send twice, such as a POST without an
 * `Idempotency-Key`, is retried only if it was throttled.
 *
 * Like `fetch`, it resolves with the last response, unread, whatever its status.
 * It rejects with the last attempt's error if that had no response, or with the
 * error of a time limit, the limiter or the breaker.
 *
 * @example
 * ```ts
 * import { limiter, retryingFetch } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const statuses = [503, 200];
 * const apiFetch = retryingFetch({
 *   limiter: limiter({ limit: 5 }),
 *   wait: 1,
 *   fetch: () => Promise.resolve(new Response(null, { status: statuses.shift() ?? 500 })),
 * });
 * assertEquals((await apiFetch("https://example.com")).status, 200);
 * ```
 *
 * @param options The {@linkcode RetryingFetchOptions}, or a function that returns
 * them for each request. An invalid result of that function rejects the request.
 * @returns A function to use in place of `fetch`.
 * @throws `TypeError` or `RangeError` if an option is invalid or unknown.
 */
export function retryingFetch(
  options:
    | RetryingFetchOptions
    | ((url: URL, init?: RequestInit) => RetryingFetchOptions) = {},
): typeof fetch {
  const configFor = toConfigFunction(options);
  const wrapper = (input: FetchInput, init?: RequestInit) => {
    const { fetchAtCreation } = sender;
    if (sender.isOwnAttempt(init)) return fetchAtCreation(input, init);
    try {
      let config = configFor(input, init);
      const request = new RequestSnapshot(input, init);
      checkSignal("fetch", request.signal);
      // A data: URL reaches no service. openai fetches one before an upload.
      if (/^data:/.test(request.url)) {
        config = parseFetchConfig({ fetch: config.fetch });
      }
      return new FetchCall(request, config, sender).start();
    } catch (error) {
      return Promise.reject(error);
    }
  };
  const sender: Sender = new Sender(wrapper);
  return wrapper;
}

function toConfigFunction(
  options: NonNullable<Parameters<typeof retryingFetch>[0]>,
): (input: FetchInput, init: RequestInit | undefined) => FetchConfig {
  if (typeof options === "function") {
    return (input, init) => {
      const chosen = options(parseUrl(input), init);
      // The function may have taken a value from the URL or a header.
      return hidingValue(() => parseFetchConfig(chosen));
    };
  }
  const config = parseFetchConfig(options);
  return () => config;
}

function parseUrl(input: FetchInput): URL {
  const { document, location } = globalThis as BrowserGlobals;
  try {
    return new URL(urlOf(input), document?.baseURI ?? location?.href);
  } catch {
    // The runtime's own error would quote the URL, which may hold a secret.
    throw new TypeError("Cannot fetch as the URL is invalid");
  }
}

/** What a relative URL is resolved against, in a page and in a worker. */
interface BrowserGlobals {
  document?: { baseURI: string };
  location?: { href: string };
}
