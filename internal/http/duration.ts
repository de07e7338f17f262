const DECIMAL_PATTERN = /^\d+(\.\d+)?$/;

const GO_DURATION_PATTERN = /^(\d+(\.\d+)?(h|m|[mnuµ]?s))+$/;

const MS_PER_GO_UNIT: Record<string, number> = {
  h: 3_600_000,
  m: 60_000,
  s: 1_000,
  ms: 1,
  us: 1e-3,
  µs: 1e-3,
  ns: 1e-6,
};

/** Parses digits with an optional fraction. `Number` would accept much more. */
export function parseDecimal(text: string): number | undefined {
  return DECIMAL_PATTERN.test(text) ? Number(text) : undefined;
}

/** Multiplies a decimal by 1,000 exactly, which `1.1 * 1000` does not. */
export function parseTimesThousand(decimal: string): number {
  return Number(`${decimal}e3`);
}

/** Parses a duration as Go prints it, such as `1m30s` or `20ms`. */
export function parseGoDurationMs(text: string): number | undefined {
  if (!GO_DURATION_PATTERN.test(text)) return undefined;
  let microseconds = 0;
  for (const term of text.match(/[\d.]+[^\d.]+/g) ?? []) {
    const [amount = "", unit = ""] = term.split(/([^\d.]+)/);
    microseconds += parseTimesThousand(amount) * (MS_PER_GO_UNIT[unit] ?? NaN);
  }
  return microseconds / 1_000;
}
