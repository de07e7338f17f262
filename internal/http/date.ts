import { parseTimesThousand } from "./duration.ts";

const SHORT_WEEKDAY_PATTERN = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)";
const LONG_WEEKDAY_PATTERN = "(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day";
const MONTH_PATTERN = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec";
const TIME_PATTERN = "((?:[01]\\d|2[0-3]):[0-5]\\d:(?:[0-5]\\d|60))";
const UTC_PATTERN = "(?:GMT|\\+0000)";

/** Also allows no seconds, and an offset with no colon or after a space. */
const RFC_3339_PATTERN =
  /^(\d{4})-(0[1-9]|1[0-2])-(\d\d)[T ]((?:[01]\d|2[0-3]):[0-5]\d)(?::([0-5]\d|60)(\.\d+)?)? ?(?:Z|([+-])(\d\d):?(\d\d)?)$/i;

type DateParts = [day: string, month: string, year: string, time: string];

/**
 * Reads the three date formats of RFC 9110. `Date.parse` is not used, as it
 * accepts invalid dates and reads the asctime format as local time.
 */
function splitHttpDate(text: string): DateParts | undefined {
  const asctime = text.match(
    `^${SHORT_WEEKDAY_PATTERN} (${MONTH_PATTERN}) ([ \\d]\\d) ${TIME_PATTERN} (\\d{4})$`,
  );
  if (asctime) {
    const [, month, day, time, year] = asctime;
    return [day, month, year, time] as DateParts;
  }
  const imfFixdate =
    `^${SHORT_WEEKDAY_PATTERN}, (\\d\\d) (${MONTH_PATTERN}) (\\d{4}) ${TIME_PATTERN} ${UTC_PATTERN}$`;
  const rfc850 =
    `^${LONG_WEEKDAY_PATTERN}, (\\d\\d)-(${MONTH_PATTERN})-(\\d\\d) ${TIME_PATTERN} ${UTC_PATTERN}$`;
  const match = text.match(imfFixdate) ?? text.match(rfc850);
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
  const match = text.match(RFC_3339_PATTERN);
  if (!match) return undefined;
  const [, year, month, day = "", time = ""] = match;
  const [seconds = 0, fraction = "0", sign, hours = 0, minutes = 0] = match
    .slice(5);
  const localMs = parseClockTimeMs(`${time}:${seconds}`) +
    parseTimesThousand(fraction);
  const offsetMs = parseClockTimeMs(`${hours}:${minutes}:0`);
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
