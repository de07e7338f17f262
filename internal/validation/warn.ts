const MOST_WARNINGS = 100;

const given = new Set<string>();

/** For a probable mistake in a call that has to keep running. */
export function warnOnce(text: string): void {
  if (given.size >= MOST_WARNINGS || given.has(text)) return;
  given.add(text);
  console.warn(`@bide/async: ${text.replace(/\s+/g, " ")}`);
}
