const SHORT_WEEKDAY_PATTERN = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)";
const LONG_WEEKDAY_PATTERN = "(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day";
const MONTH_PATTERN = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec";
const TIME_PATTERN = "((?:[01]\\d|2[0-3]):[0-5]\\d:(?:[0-5]\\d|60))";

// These are the three date formats of RFC 9110. `Date.parse` is not used, as it
// accepts invalid dates and reads the asctime format as local time.
const IMF_FIXDATE_PATTERN =
  `^${SHORT_WEEKDAY_PATTERN}, (\\d\\d) (${MONTH_PATTERN}) (\\d{4}) ${TIME_PATTERN} GMT$`;
const RFC_850_PATTERN =
  `^${LONG_WEEKDAY_PATTERN}, (\\d\\d)-(${MONTH_PATTERN})-(\\d\\d) ${TIME_PATTERN} GMT$`;
const ASCTIME_PATTERN =
  `^${SHORT_WEEKDAY_PATTERN} (${MONTH_PATTERN}) ([ \\d]\\d) ${TIME_PATTERN} (\\d{4})$`;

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
  const [day, month, writtenYear, time] = parts;
  const midnightOf = (year: number) =>
    new Date(0).setUTCFullYear(
      year,
      MONTH_PATTERN.split("|").indexOf(month),
      +day,
    );
  const msSinceMidnight = 1000 *
    time.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);
  let year = Number(writtenYear);
  if (writtenYear.length === 2) {
    // RFC 9110 means the latest such year that is at most 50 years ahead.
    year += Math.floor(new Date(now).getUTCFullYear() / 100) * 100 + 100;
    while (midnightOf(year - 50) + msSinceMidnight > now) year -= 100;
  }
  const midnight = midnightOf(year);
  const isRealDay = new Date(midnight).getUTCDate() === Number(day);
  return isRealDay ? midnight + msSinceMidnight : undefined;
}
