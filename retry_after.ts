import { isObject } from "./internal/validation/check.ts";
import { readServerWaitMs } from "./internal/http/server_wait.ts";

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
 * Reads how long a server asks its client to wait, from `retry-after-ms`,
 * `Retry-After`, or the reset time of an exhausted rate limit. A date is
 * compared with the response's `Date` header, if it has one. Never throws.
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
  return findWaitInCauseChain(holder, 0);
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
  return readServerWaitMs(headers, statuses);
}

/** A caught value can be anything, including an object whose getters throw. */
function undefinedIfThrows<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
