/**
 * The options that a function accepts, and how it responds to other names. Each
 * table stands beside its parser. Declare it as `OptionTable<keyof Options>`, so
 * that it fails to compile if it disagrees with the options type.
 */
export type OptionTable<Name extends string = string> = {
  accepted: Record<Name, true>;
  /** What to write in place of a name that is likely to be given by mistake. */
  advice?: Record<string, string>;
  /** Names that always throw. Default: those of `COMMON_FOREIGN_OPTIONS`. */
  rejected?: string[];
};

/**
 * Options of other libraries, each with our name for it. Ignoring one of these
 * would hide a bug, so they throw even where other unknown names do not.
 */
export const COMMON_FOREIGN_OPTIONS: Record<string, string> = {
  timeout: "duration",
  interval: "wait",
  delay: "wait",
  maxAttempts: "attempts",
  retries: "attempts",
  concurrency: "limit",
};

/** Returns the table of a function that takes the options of `base`, and more. */
export function extendTable<Name extends string, BaseName extends Name>(
  base: OptionTable<BaseName>,
  added: Record<Exclude<Name, BaseName>, true>,
): OptionTable<Name> {
  const accepted = { ...base.accepted, ...added } as Record<Name, true>;
  return { ...base, accepted };
}

/** Returns the `accepted` of a table, for an object that has a key for each option. */
export function acceptKeysOf<Name extends string>(
  rows: Record<Name, unknown>,
): Record<Name, true> {
  const entries = Object.keys(rows).map((name) => [name, true]);
  return Object.fromEntries(entries);
}
