import { refuse } from "./internal/core/check.ts";

const DAY = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)";
const LONG_DAY = "(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day";
const MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec";
const MONTH = `(?<month>${MONTHS})`;
const TIME =
  "(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)";

// The three forms of RFC 9110. `Date.parse` would take nonsense, and would read
// the last one as local time.
const DATE_FORMS = [
  `^${DAY}, (?<day>\\d\\d) ${MONTH} (?<year>\\d{4}) ${TIME} GMT$`,
  `^${LONG_DAY}, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT$`,
  `^${DAY} ${MONTH} (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})$`,
];

/**
 * The milliseconds that a `Retry-After` header asks for. `undefined` for no
 * source, no header, nonsense, or a time that is not in the future. A date is
 * taken against the response's own `Date` header, where there is one.
 *
 * @example
 * ```ts
 * import { retryAfter } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const busy = new Response(null, { status: 429, headers: { "Retry-After": "2" } });
 * assertEquals([retryAfter(busy), retryAfter("soon")], [2_000, undefined]);
 * ```
 */
export function retryAfter(
  source?: Pick<Response, "headers"> | Pick<Headers, "get"> | string | null,
): number | undefined {
  if (source === undefined || source === null) return undefined;
  if (typeof source === "string") return waitOf(source, "");
  // By shape, so that those of another realm or of a fetch library pass.
  const headers = [(source as Response).headers, source as Headers]
    .find((one) => typeof one?.get === "function") ??
    refuse(
      "call retryAfter()",
      "source",
      "a Response, Headers or text",
      source,
    );
  return waitOf(`${headers.get("retry-after")}`, `${headers.get("date")}`);
}

function waitOf(header: string, sentAt: string): number | undefined {
  const text = header.trim();
  const now = parseDate(sentAt, Date.now()) ?? Date.now();
  const ms = /^\d+$/.test(text)
    ? Number(text) * 1000
    : (parseDate(text, now) ?? now) - now;
  return ms > 0 ? ms : undefined;
}

function parseDate(text: string, now: number): number | undefined {
  const parts = DATE_FORMS.map((form) => text.match(form)?.groups).find(
    Boolean,
  );
  if (!parts) return undefined;
  const [day, hour, minute, second] = ["day", "hour", "minute", "second"]
    .map((name) => Number(parts[name])) as [number, number, number, number];
  const month = MONTHS.split("|").indexOf(parts.month!);
  const midnightOf = (year: number) =>
    new Date(0).setUTCFullYear(year, month, day);
  const sinceMidnight = ((hour * 60 + minute) * 60 + second) * 1000;
  let year = Number(parts.year);
  if (parts.year!.length === 2) {
    // The latest such year that is at most 50 years ahead.
    year += Math.floor(new Date(now).getUTCFullYear() / 100) * 100 + 100;
    while (midnightOf(year - 50) + sinceMidnight > now) year -= 100;
  }
  const midnight = midnightOf(year);
  return new Date(midnight).getUTCDate() === day
    ? midnight + sinceMidnight
    : undefined;
}
