import { parseHttpDate, parseRfc3339Time } from "./date.ts";
import {
  parseDecimal,
  parseGoDurationMs,
  parseTimesThousand,
} from "./duration.ts";
import { type HeaderTable, splitHeaderValues } from "./headers.ts";
import { readRateLimits } from "./rate_limits.ts";

const TOO_MANY_REQUESTS = 429;

/** A number this large is a point in time, since no wait lasts 30 years. */
const MIN_UNIX_SECONDS = 1e9;
const MIN_UNIX_MS = 1e12;

/** One rate limit that a response reports. */
interface RateLimit {
  header: string | undefined;
  /** The milliseconds until its reset, if that is still to come. */
  reset: number | undefined;
  /** These two are `NaN` if they are not reported. */
  remaining: number;
  limit: number;
}

/**
 * Returns the milliseconds that a response's headers ask a client to wait: 0 if
 * they ask for no wait, and `undefined` if they do not say. `statuses` holds
 * every value that may be the response's status.
 */
export function readServerWaitMs(
  table: HeaderTable,
  statuses: unknown[],
): number | undefined {
  const valuesOf = (name: string) => splitHeaderValues(table.get(name));
  const [dateText = ""] = valuesOf("date");
  const sentAt = parseHttpDate(dateText, Date.now());
  const now = sentAt ?? Date.now();

  const inMs = ["retry-after-ms", "x-ms-retry-after-ms"].flatMap(valuesOf).map(
    parseDecimal,
  );
  const standard = valuesOf("retry-after").map((text) =>
    parseWaitMs(text, now)
  );
  if ([...inMs, ...standard].some((ms) => ms !== undefined)) {
    return pickWait(Math.max, inMs) ?? pickWait(Math.max, standard) ?? 0;
  }

  const limits = readRateLimits(table).map((
    { header, remaining, reset, limit },
  ) => ({
    header,
    remaining: remaining.some((text) => parseDecimal(text) === 0)
      ? 0
      : Number(remaining[0]),
    reset: pickWait(
      Math.max,
      reset.map((text) => parseResetWaitMs(text, now, sentAt)),
    ),
    // A limit may name its window, as in "500;w=60".
    limit: parseFloat(limit[0] ?? ""),
  }));
  const exhausted = limits.filter(({ remaining }) => remaining === 0);
  const ms = pickReset(Math.max, exhausted);
  if (ms !== undefined || !statuses.includes(TOO_MANY_REQUESTS)) return ms;
  // If the exhausted limits have reset already, those with room were not hit.
  if (exhausted.length > 0) {
    return standardResetOf(limits.filter(({ remaining }) => !remaining));
  }
  const known = limits.filter(({ remaining, reset, limit }) =>
    remaining && reset && limit
  )
    .sort((a, b) => a.remaining / a.limit - b.remaining / b.limit);
  // The limit with the smallest share left is the one that was hit.
  if (known.length > 1) return known[0]?.reset;
  return standardResetOf(limits) ?? pickReset(Math.min, limits);
}

function standardResetOf(limits: RateLimit[]): number | undefined {
  const resetIn = (name: string) =>
    pickReset(Math.min, limits.filter(({ header }) => header === name));
  return resetIn("ratelimit-reset") ?? resetIn("x-ratelimit-reset");
}

function pickReset(
  pick: typeof Math.max,
  limits: RateLimit[],
): number | undefined {
  return pickWait(pick, limits.map(({ reset }) => reset));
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
  pick: typeof Math.max,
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
