const DAY = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)";
const LONG_DAY = "(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day";
const MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec";
const TIME = "((?:[01]\\d|2[0-3]):[0-5]\\d:(?:[0-5]\\d|60))";

// The three forms of RFC 9110. `Date.parse` would take nonsense, and would read
// the last one as local time.
const USUAL = `^${DAY}, (\\d\\d) (${MONTHS}) (\\d{4}) ${TIME} GMT$`;
const RFC_850 = `^${LONG_DAY}, (\\d\\d)-(${MONTHS})-(\\d\\d) ${TIME} GMT$`;
const ASCTIME = `^${DAY} (${MONTHS}) ([ \\d]\\d) ${TIME} (\\d{4})$`;

type Parts = [day: string, month: string, year: string, time: string];

function partsOf(text: string): Parts | undefined {
  const [, month, day, time, year] = text.match(ASCTIME) ?? [];
  if (month) return [day!, month, year!, time!];
  return (text.match(USUAL) ?? text.match(RFC_850))?.slice(1) as Parts;
}

/** Milliseconds since 1970. `now` decides the century of a short year. */
export function parseHttpDate(text: string, now: number): number | undefined {
  const parts = partsOf(text);
  if (!parts) return undefined;
  const [day, month, writtenYear, time] = parts;
  const midnightOf = (year: number) =>
    new Date(0).setUTCFullYear(year, MONTHS.split("|").indexOf(month), +day);
  const sinceMidnight = 1000 *
    time.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);
  let year = Number(writtenYear);
  if (writtenYear.length === 2) {
    // The latest such year that is at most 50 years ahead.
    year += Math.floor(new Date(now).getUTCFullYear() / 100) * 100 + 100;
    while (midnightOf(year - 50) + sinceMidnight > now) year -= 100;
  }
  const midnight = midnightOf(year);
  const exists = new Date(midnight).getUTCDate() === Number(day);
  return exists ? midnight + sinceMidnight : undefined;
}
