import { parseHttpDate, parseRfc3339Time } from "./date.ts";
import {
  parseDecimal,
  parseGoDurationMs,
  parseTimesThousand,
} from "./duration.ts";
import { readHeaderTable, splitHeaderValues } from "./headers.ts";
import { readRateLimits, type ReportedRateLimit } from "./rate_limits.ts";

const TOO_MANY_REQUESTS = 429;

/** A number this large is a point in time, since no wait lasts 30 years. */
const MIN_UNIX_SECONDS = 1e9;
const MIN_UNIX_MS = 1e12;

/**
 * Returns the milliseconds that a response's headers ask a client to wait.
 * `statuses` holds every value that may be the response's status.
 */
export function readServerWaitMs(
  headers: object,
  statuses: unknown[],
): number | undefined {
  const table = readHeaderTable(headers);
  const valuesOf = (name: string) => splitHeaderValues(table.get(name));
  const [dateText = ""] = valuesOf("date");
  const sentAt = parseHttpDate(dateText, Date.now());
  const now = sentAt ?? Date.now();
  const longestWaitIn = (name: string) =>
    pickWait(Math.max, valuesOf(name).map((text) => parseWaitMs(text, now)));
  const resetWaitsOf = (limits: ReportedRateLimit[]) =>
    limits.flatMap(({ reset }) => reset)
      .map((text) => parseResetWaitMs(text, now, sentAt));

  const limits = readRateLimits(table);
  const exhausted = limits.filter(isExhausted);
  const ms = pickWait(Math.max, valuesOf("retry-after-ms").map(parseDecimal)) ??
    longestWaitIn("retry-after") ??
    pickWait(Math.max, resetWaitsOf(exhausted));
  if (ms !== undefined || !statuses.includes(TOO_MANY_REQUESTS)) return ms;

  const standardResetMs = longestWaitIn("ratelimit-reset") ??
    longestWaitIn("x-ratelimit-reset");
  // If the exhausted limits have reset already, the others are no reason to wait.
  if (exhausted.length > 0) return standardResetMs;
  return standardResetMs ?? pickWait(Math.min, resetWaitsOf(limits));
}

function isExhausted({ remaining }: ReportedRateLimit): boolean {
  return remaining.some((text) => parseDecimal(text) === 0);
}

/** Parses a Unix time or an HTTP date, and returns Unix milliseconds. */
function parseTimestamp(text: string, now: number): number | undefined {
  const number = parseDecimal(text);
  if (number === undefined) return parseHttpDate(text, now);
  if (number >= MIN_UNIX_MS) return number;
  return number >= MIN_UNIX_SECONDS ? parseTimesThousand(text) : undefined;
}

/** Parses a number of seconds, a Unix time or an HTTP date. */
function parseWaitMs(text: string, now: number): number | undefined {
  const timestamp = parseTimestamp(text, now);
  if (timestamp !== undefined) return timestamp - now;
  const isSeconds = parseDecimal(text) !== undefined;
  return isSeconds ? parseTimesThousand(text) : undefined;
}

/** Parses what `parseWaitMs` does, an RFC 3339 time or a Go duration. */
function parseResetWaitMs(
  text: string,
  now: number,
  sentAt: number | undefined,
): number | undefined {
  const resetAt = parseTimestamp(text, now) ?? parseRfc3339Time(text);
  if (resetAt === undefined) {
    return parseWaitMs(text, now) ?? parseGoDurationMs(text);
  }
  // Both times are rounded to the second, so the reset may be up to 1 s away.
  return resetAt === sentAt ? 1_000 : resetAt - now;
}

/** Picks the longest or the shortest of the waits that are finite and positive. */
function pickWait(
  pick: (a: number, b: number) => number,
  waits: (number | undefined)[],
): number | undefined {
  let picked: number | undefined;
  for (const ms of waits) {
    if (ms !== undefined && ms > 0 && ms < Infinity) {
      picked = pick(picked ?? ms, ms);
    }
  }
  return picked;
}
