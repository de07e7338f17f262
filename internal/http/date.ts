import { parseTimesThousand } from "./duration.ts";

const SHORT_WEEKDAY_PATTERN = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)";
const LONG_WEEKDAY_PATTERN = "(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day";
const MONTH_PATTERN = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec";
const TIME_PATTERN = "((?:[01]\\d|2[0-3]):[0-5]\\d:(?:[0-5]\\d|60))";

// These are the three date formats of RFC 9110. `Date.parse` is not used, as it
// accepts invalid dates and reads the asctime format as local time.
const IMF_FIXDATE_PATTERN = /* @__PURE__ */ new RegExp(
  `^${SHORT_WEEKDAY_PATTERN}, (\\d\\d) (${MONTH_PATTERN}) (\\d{4}) ${TIME_PATTERN} GMT$`,
);
const RFC_850_PATTERN = /* @__PURE__ */ new RegExp(
  `^${LONG_WEEKDAY_PATTERN}, (\\d\\d)-(${MONTH_PATTERN})-(\\d\\d) ${TIME_PATTERN} GMT$`,
);
const ASCTIME_PATTERN = /* @__PURE__ */ new RegExp(
  `^${SHORT_WEEKDAY_PATTERN} (${MONTH_PATTERN}) ([ \\d]\\d) ${TIME_PATTERN} (\\d{4})$`,
);

const RFC_3339_PATTERN = /* @__PURE__ */ new RegExp(
  `^(\\d{4})-(0[1-9]|1[0-2])-(\\d\\d)[T ]${TIME_PATTERN}(\\.\\d+)?(?:Z|([+-])(\\d\\d:\\d\\d))$`,
);

type DateParts = [day: string, month: string, year: string, time: string];

function splitHttpDate(text: string): DateParts | undefined {
  const asctime = text.match(ASCTIME_PATTERN);
  if (asctime) {
    const [, month, day, time, year] = asctime;
    return [day, month, year, time] as DateParts;
  }
  const match = text.match(IMF_FIXDATE_PATTERN) ?? text.match(RFC_850_PATTERN);
  return match?.slice(1) as DateParts | undefined;
}

/**
 * Returns an HTTP date as Unix milliseconds, or `undefined` if it is invalid.
 * `now` decides the century of a two-digit year.
 */
export function parseHttpDate(text: string, now: number): number | undefined {
  const parts = splitHttpDate(text);
  if (!parts) return undefined;
  const [day, monthName, writtenYear, time] = parts;
  const month = MONTH_PATTERN.split("|").indexOf(monthName);
  const msSinceMidnight = parseClockTimeMs(time);
  let year = Number(writtenYear);
  if (writtenYear.length === 2) {
    // RFC 9110 means the latest such year that is at most 50 years ahead.
    year += Math.floor(new Date(now).getUTCFullYear() / 100) * 100 + 100;
    while (midnightOf(year - 50, month, day) + msSinceMidnight > now) {
      year -= 100;
    }
  }
  return toUnixMs(year, month, day, msSinceMidnight);
}

/** Returns an RFC 3339 time as Unix milliseconds, or `undefined` if invalid. */
export function parseRfc3339Time(text: string): number | undefined {
  const match = text.toUpperCase().match(RFC_3339_PATTERN);
  if (!match) return undefined;
  const [, year, month, day = "", time = ""] = match;
  const [fraction = "0", sign, offset = "00:00"] = match.slice(5);
  const localMs = parseClockTimeMs(time) + parseTimesThousand(fraction);
  const offsetMs = parseClockTimeMs(`${offset}:00`);
  const utcMs = sign === "-" ? localMs + offsetMs : localMs - offsetMs;
  return toUnixMs(Number(year), Number(month) - 1, day, utcMs);
}

/** Converts `hh:mm:ss` to milliseconds. */
function parseClockTimeMs(time: string): number {
  const seconds = time.split(":")
    .reduce((sum, part) => sum * 60 + Number(part), 0);
  return seconds * 1_000;
}

/** `Date.UTC` is not used, as it takes a year below 100 to be in the 1900s. */
function midnightOf(year: number, monthIndex: number, day: string): number {
  return new Date(0).setUTCFullYear(year, monthIndex, Number(day));
}

/** Returns `undefined` if the month has no such day. */
function toUnixMs(
  year: number,
  monthIndex: number,
  day: string,
  msSinceMidnight: number,
): number | undefined {
  const midnight = midnightOf(year, monthIndex, day);
  const isRealDay = new Date(midnight).getUTCDate() === Number(day);
  return isRealDay ? midnight + msSinceMidnight : undefined;
}
