import { isObject, refuse } from "./check.ts";
import { HOMES, LOOK_ALIKES, type OptionTable } from "./option_tables.ts";

/** Checks the names in `options`. Their values are for the caller to check. */
export function checkOptions(
  action: string,
  options: unknown,
  table: OptionTable,
): void {
  // The usual case, a plain object of known names, is kept small enough to inline.
  let usual = (options as object | null)?.constructor === Object;
  if (usual) {
    for (const name in options as object) usual &&= table.takes.has(name);
  }
  if (!usual) inspect(action, options, table);
}

function inspect(action: string, options: unknown, table: OptionTable): void {
  if (!isObject(options) || Array.isArray(options)) {
    refuse(action, "options", "an object", options);
  }
  if (options instanceof AbortSignal) {
    refuse(action, "options", "an object such as { signal }", options);
  }
  for (const name of table.refuses) {
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined) {
      refuse(action, name, `replaced by ${replacement(name, table)}`, value);
    }
  }
}

/** What to write in place of a name that the function does not take. */
function replacement(name: string, { takes, instead }: OptionTable): string {
  const ours = LOOK_ALIKES[name] ?? name;
  const home = Object.keys(HOMES).find((key) => HOMES[key]!.takes.has(ours));
  return instead[name] ?? instead[ours] ??
    (takes.has(ours) ? `'${ours}'` : `the '${ours}' of ${home}`);
}
