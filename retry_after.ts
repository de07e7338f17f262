import { isObject } from "./internal/validation/check.ts";
import { parseHttpDate } from "./internal/http/date.ts";

/** By shape, so that those of any client or realm pass. */
interface Reply {
  headers?: unknown;
  response?: Reply;
  cause?: Reply;
  status?: unknown;
  statusCode?: unknown;
}

/** A chain of causes may be a circle. */
const MOST_CAUSES = 10;

const NUMBER = /^\d+(\.\d+)?$/;

/** One of several values. The comma after the name of a day does not end it. */
const LIST_ITEM = /\s*(?:[A-Z][a-z]+,)?[^,]+/g;

/**
 * The milliseconds that a server asks for, by `retry-after-ms`, `Retry-After`,
 * or the reset of a spent quota. It takes a response, headers, the text of
 * `Retry-After` or the error of a client, and never throws. `undefined` for no
 * header, nonsense, or a time that is not in the future. A date is taken against
 * the response's own `Date` header, where there is one.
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
 */
export function retryAfter(source?: unknown): number | undefined {
  if (typeof source === "string") return waitIn({ "retry-after": source }, {});
  let reply = source as Reply | undefined;
  for (let depth = 0; reply && depth <= MOST_CAUSES; depth++) {
    const ms = waitOf(reply);
    if (ms !== undefined) return ms;
    reply = orNothing(() => reply!.cause);
  }
  return undefined;
}

function waitOf(reply: Reply): number | undefined {
  return orNothing(() => waitIn(reply.headers, reply)) ??
    orNothing(() => waitIn(reply, reply)) ??
    orNothing(() => waitIn(reply.response?.headers, reply));
}

/** What was caught may have getters that throw. */
function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function waitIn(headers: unknown, reply: Reply): number | undefined {
  if (!isObject(headers)) return undefined;
  const [sentAt = ""] = valuesOf(headers, "date");
  const now = parseHttpDate(sentAt, Date.now()) ?? Date.now();
  const waitsBy = (name: string) =>
    valuesOf(headers, name).map((text) => readWait(text, now));
  const isRefusal = [reply, reply.response].some((one) =>
    one?.status === 429 || one?.statusCode === 429
  );
  const untilReset = (prefix: string) => {
    const isSpent = valuesOf(headers, `${prefix}-remaining`)
      .some((text) => readNumber(text) === 0);
    return isRefusal || isSpent ? waitsBy(`${prefix}-reset`) : [];
  };
  return longest(valuesOf(headers, "retry-after-ms").map(readNumber)) ??
    longest(waitsBy("retry-after")) ??
    longest(untilReset("ratelimit")) ??
    longest(untilReset("x-ratelimit"));
}

function valuesOf(headers: object, name: string): string[] {
  const found = typeof (headers as Headers).get === "function"
    ? [(headers as Headers).get(name)]
    : Object.keys(headers).filter((key) => key.toLowerCase() === name)
      .map((key) => (headers as Record<string, unknown>)[key]);
  return (found.join().match(LIST_ITEM) ?? []).map((text) => text.trim());
}

function readNumber(text: string): number {
  return NUMBER.test(text) ? Number(text) : NaN;
}

function readWait(text: string, now: number): number {
  if (!NUMBER.test(text)) return (parseHttpDate(text, now) ?? NaN) - now;
  const number = Number(text);
  // Not by multiplying, which makes 1.1 s a little more than 1,100 ms.
  const asSeconds = Number(`${text}e3`);
  if (number >= 1e12) return number - now;
  return number >= 1e9 ? asSeconds - now : asSeconds;
}

function longest(waits: number[]): number | undefined {
  const ahead = waits.filter((ms) => ms > 0 && ms < Infinity);
  return ahead.length > 0 ? Math.max(...ahead) : undefined;
}
