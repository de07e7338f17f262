/** Matches one item of a list. The comma after a day's name does not end it. */
const LIST_ITEM_PATTERN = /\s*(?:[A-Z][a-z]+,)?[^,]+/g;

/**
 * Returns the comma-separated values of a header, from a `Headers` or from a
 * plain object. `name` must be in lower case.
 */
export function readHeaderValues(headers: object, name: string): string[] {
  const found = typeof (headers as Headers).get === "function"
    ? [(headers as Headers).get(name)]
    : Object.keys(headers).filter((key) => key.toLowerCase() === name)
      .map((key) => (headers as Record<string, unknown>)[key]);
  const items = found.join().match(LIST_ITEM_PATTERN) ?? [];
  return items.map((text) => text.trim());
}
