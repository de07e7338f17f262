import { isObject } from "./internal/validation/check.ts";
import { readServerWaitMs } from "./internal/http/server_wait.ts";
import { readHeaderTable } from "./internal/http/headers.ts";

/** The fields in which HTTP clients put the headers and the status. */
interface ResponseOrError {
  headers?: unknown;
  responseHeaders?: unknown;
  response?: ResponseOrError;
  $response?: ResponseOrError;
  cause?: ResponseOrError;
  status?: unknown;
  statusCode?: unknown;
}

/** The search needs a bound, because a chain of causes may be circular. */
const MAX_CAUSE_DEPTH = 10;

/**
 * Reads how long a server asks its client to wait, and never throws. It uses the
 * first of these that is in the future:
 *
 * 1. `retry-after-ms` or `x-ms-retry-after-ms`.
 * 2. `retry-after`, in seconds, as a Unix time or as an HTTP date. If one of
 *    these three is valid but asks for no wait, the result is `undefined`.
 * 3. The latest reset among the exhausted rate limits.
 * 4. On a 429, the reset of the limit with the smallest share left, if two or
 *    more report their size.
 * 5. On a 429, `ratelimit-reset`, then `x-ratelimit-reset`, then the earliest
 *    reset.
 *
 * A reset header has `reset` in its name, and `ratelimit` or `-limit-`. Its limit
 * is exhausted if the matching `remaining` header is 0. Lists of equal length
 * pair up by position. The IETF `RateLimit` field is read too, with `r` and `t`
 * or the older `remaining` and `reset`.
 *
 * A reset is in seconds, a Unix time (from 1e9 up, and in milliseconds from
 * 1e12), an HTTP date, an ISO 8601 time with its zone, or a Go duration such as
 * `1m30s`. Times are compared with the response's `Date`, and a reset that equals
 * it gives 1,000. Of a repeated header, the longest wait is used.
 *
 * @example
 * ```ts
 * import { retryAfter } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const busy = new Response(null, { status: 429, headers: { "Retry-After": "2" } });
 * assertEquals(retryAfter(busy), 2_000);
 * assertEquals(retryAfter(new Error("Refused", { cause: busy })), 2_000);
 * assertEquals(retryAfter(new Error("Offline")), undefined);
 * ```
 *
 * @param source A response, its headers, the text of `Retry-After`, or an HTTP
 * client's error. The error's causes are searched too.
 * @returns The wait in milliseconds, or `undefined` if no header gives a valid
 * time in the future.
 */
export function retryAfter(source?: unknown): number | undefined {
  const holder = typeof source === "string"
    ? { headers: { "retry-after": source } }
    : source as ResponseOrError | undefined;
  // A wait of 0 ends the search, but is no time in the future.
  return findWaitInCauseChain(holder, 0) || undefined;
}

function findWaitInCauseChain(
  source: ResponseOrError | undefined,
  depth: number,
): number | undefined {
  if (!source || depth > MAX_CAUSE_DEPTH) return undefined;
  return undefinedIfThrows(() => readWaitMs(source.headers, source)) ??
    undefinedIfThrows(() => readWaitMs(source, source)) ??
    undefinedIfThrows(() => readWaitMs(source.response?.headers, source)) ??
    undefinedIfThrows(() => readWaitMs(source.responseHeaders, source)) ??
    undefinedIfThrows(() => readWaitMs(source.$response?.headers, source)) ??
    undefinedIfThrows(() => findWaitInCauseChain(source.cause, depth + 1));
}

function readWaitMs(
  headers: unknown,
  source: ResponseOrError,
): number | undefined {
  if (!isObject(headers)) return undefined;
  const statuses = [source, source.response, source.$response]
    .flatMap((holder) => [holder?.status, holder?.statusCode]);
  return readServerWaitMs(readHeaderTable(headers), statuses);
}

/** A caught value can be anything, including an object whose getters throw. */
function undefinedIfThrows<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
