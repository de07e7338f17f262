import { isObject, throwInvalid } from "./check.ts";
import { describe, toStringTagOf } from "./describe.ts";
import { hasOwn } from "../runtime/host.ts";
import { isNearMiss } from "./typo.ts";
import {
  HOMES,
  LOOK_ALIKES,
  type OptionTable,
  PEERS,
} from "./option_tables.ts";
import { warnOnce } from "./warn.ts";
import { CancellableContext } from "../core/context.ts";

type Given = Record<string, unknown>;

/** A released function can only warn, lest a program that ran start to throw. */
type UnknownNames = "warn" | "refuse" | "pass";

/** Checks the names in `options`. Their values are for the caller to check. */
export function checkOptions(
  action: string,
  options: unknown,
  table: OptionTable,
  unknownNames: UnknownNames = "warn",
): void {
  // The usual case, a plain object of known names, is kept small enough to inline.
  let usual = (options as object | null)?.constructor === Object;
  if (usual) {
    for (const name in options as object) {
      usual &&= table.accepted[name] === true;
    }
  }
  if (!usual) inspect(action, options as Given, table, unknownNames);
}

/** Whether an object is a value of its own kind, which holds no options. */
export function isBuiltInValue(value: object): boolean {
  return value.constructor !== Object &&
    /^(RegExp|Date|Promise|Map|Set|Error|URL|String|Number|Boolean|AbortSignal|\w+Array)$/
      .test(toStringTagOf(value));
}

function inspect(
  action: string,
  options: Given,
  table: OptionTable,
  unknownNames: UnknownNames,
): void {
  if (!isObject(options) || Array.isArray(options)) {
    throwInvalid(action, "options", "an object", options);
  }
  const strict = unknownNames === "refuse";
  const rule = "an object such as { signal }";
  const ignored = (what: string, advice: string) =>
    warnOnce(`${what} is ignored when you ${action}: write ${advice}`);
  if (isBuiltInValue(options)) {
    if (strict || options instanceof AbortSignal) {
      throwInvalid(action, "options", rule, options);
    }
    return ignored(describe(options), rule);
  }
  const refuseName = (name: string, meant: string | undefined) => {
    if (options[name] === undefined) return;
    const rule = meant
      ? `replaced by ${replacement(meant, table)}`
      : "left out, as there is no such option";
    throwInvalid(action, name, rule, options[name]);
  };
  for (const name of table.rejected) refuseName(name, name);
  // An attempt's context may be passed on, for its signal.
  if (unknownNames === "pass" || options instanceof CancellableContext) return;
  for (const name in options) {
    if (table.accepted[name] === true) continue;
    const meant = guess(name, table);
    // Not what it inherits, such as the `abort` of a controller.
    if (strict && (meant || hasOwn(options, name))) {
      refuseName(name, meant);
    } else if (meant && options[name] !== undefined) {
      ignored(`The option '${name}'`, replacement(meant, table));
    }
  }
}

/** The option, ours or a peer's, that an unknown name seems to stand for. */
function guess(given: string, table: OptionTable): string | undefined {
  const { accepted, advice } = table;
  const known = [
    ...Object.keys(accepted),
    ...Object.keys({ ...LOOK_ALIKES, ...PEERS, ...advice }),
    ...Object.values(HOMES).flatMap((home) => Object.keys(home.accepted)),
  ];
  return known.includes(given)
    ? given
    : known.find((name) => isNearMiss(given, name, name in accepted));
}

/** What to write in place of a name. */
function replacement(
  name: string,
  { accepted, advice }: OptionTable,
): string {
  if (accepted[name]) return `'${name}'`;
  const ours = LOOK_ALIKES[name] ?? PEERS[name] ?? name;
  const home = Object.keys(HOMES).find((key) => HOMES[key]!.accepted[ours]);
  return advice[name] ?? advice[ours] ??
    (accepted[ours] ? `'${ours}'` : home ? `the '${ours}' of ${home}` : ours);
}
