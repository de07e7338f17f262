const MAX_WARNINGS = 100;

const printedWarnings = new Set<string>();

/** Reports a probable mistake in a call that must keep working. */
export function warnOnce(text: string): void {
  if (printedWarnings.size >= MAX_WARNINGS || printedWarnings.has(text)) return;
  printedWarnings.add(text);
  console.warn(`@bide/async: ${text.replace(/\s+/g, " ")}`);
}
