/** Maps the lower-case name of a header to its text. */
export type HeaderTable = Map<string, string>;

/** Matches the name of any header that can affect the wait. */
const RELEVANT_NAME_PATTERN = /^date$|retry-after|rate-?limit|-limit-/i;

/** These can be read even from headers that have `get` but cannot be listed. */
const STANDARD_HEADER_NAMES = [
  "date",
  "retry-after-ms",
  "x-ms-retry-after-ms",
  "retry-after",
  "ratelimit",
  "ratelimit-remaining",
  "ratelimit-reset",
  "x-ratelimit-remaining",
  "x-ratelimit-reset",
];

/** Matches one item of a list. The comma after a day's name does not end it. */
const LIST_ITEM_PATTERN = /\s*(?:[A-Z][a-z]+,)?[^,]+/g;

/**
 * Copies the relevant headers from a `Headers`, a `Map` or a plain object. One
 * pass keeps the time linear, since `get` may search all the headers.
 */
export function readHeaderTable(headers: object): HeaderTable {
  const table: HeaderTable = new Map();
  const append = (name: string, value: unknown) => {
    if (value === undefined || value === null) return;
    const key = name.toLowerCase();
    const earlier = table.get(key);
    table.set(key, earlier ? `${earlier},${value}` : `${value}`);
  };
  const hasGet = typeof (headers as Headers).get === "function";
  if (hasGet && Symbol.iterator in headers) {
    for (const [name, value] of headers as Iterable<[string, unknown]>) {
      if (RELEVANT_NAME_PATTERN.test(name)) append(name, value);
    }
  } else if (hasGet) {
    for (const name of STANDARD_HEADER_NAMES) {
      append(name, (headers as Headers).get(name));
    }
  } else if (typeof (headers as ArrayLike<unknown>).length !== "number") {
    // Something with a length, such as a buffer, may have millions of keys.
    for (const name of Object.keys(headers)) {
      // The object may be an error, whose other getters must not run.
      if (!RELEVANT_NAME_PATTERN.test(name)) continue;
      append(name, (headers as Record<string, unknown>)[name]);
    }
  }
  return table;
}

/** Like `readHeaderTable`, for a response's headers, which are already in that form. */
export function readResponseHeaders({ headers }: Response): HeaderTable {
  // A mock may give a response with no headers.
  const entries = Array.from(headers ?? []);
  return new Map(entries.filter(([name]) => RELEVANT_NAME_PATTERN.test(name)));
}

/** Splits the text of a header, which may be absent, at its commas. */
export function splitHeaderValues(text = ""): string[] {
  return (text.match(LIST_ITEM_PATTERN) ?? []).map((item) => item.trim());
}
