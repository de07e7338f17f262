import { CancellableContext } from "../core/context.ts";
import { hasOwn } from "../runtime/host.ts";
import { isObject, throwInvalid } from "./check.ts";
import { describe } from "./describe.ts";
import { toStringTagOf } from "../runtime/type_tag.ts";
import {
  OPTION_NAMES_BY_FUNCTION,
  type OptionTable,
  REJECTED_FOREIGN_OPTIONS,
  WARNED_FOREIGN_OPTIONS,
} from "./option_tables.ts";
import { isTypoOf } from "./typo.ts";
import { warnOnce } from "./warn.ts";

type UncheckedOptions = Record<string, unknown>;

/**
 * What to do about an unknown option. A function that was released without this
 * check can only warn, since throwing would break programs that work.
 */
type UnknownOptionPolicy = "warn" | "refuse" | "pass";

/** Checks the names in `options`. The caller checks their values. */
export function checkOptions(
  action: string,
  options: unknown,
  table: OptionTable,
  policy: UnknownOptionPolicy = "warn",
): void {
  // The fast path, a plain object of known names, is kept small enough to inline.
  let isPlainAndKnown = (options as object | null)?.constructor === Object;
  if (isPlainAndKnown) {
    for (const name in options as object) {
      isPlainAndKnown &&= table.accepted[name] === true;
    }
  }
  if (!isPlainAndKnown) {
    checkOptionsSlowPath(action, options as UncheckedOptions, table, policy);
  }
}

/** Whether an object is a built-in such as a `Date`, and so not an options object. */
export function isBuiltInValue(value: object): boolean {
  return value.constructor !== Object &&
    /^(RegExp|Date|Promise|Map|Set|Error|URL|String|Number|Boolean|AbortSignal|\w+Array)$/
      .test(toStringTagOf(value));
}

function checkOptionsSlowPath(
  action: string,
  options: UncheckedOptions,
  table: OptionTable,
  policy: UnknownOptionPolicy,
): void {
  if (!isObject(options) || Array.isArray(options)) {
    throwInvalid(action, "options", "an object", options);
  }
  const isStrict = policy === "refuse";
  const warnIgnored = (subject: string, advice: string) =>
    warnOnce(`${subject} is ignored when you ${action}: write ${advice}`);
  if (isBuiltInValue(options)) {
    const rule = "an object such as { signal }";
    if (isStrict || options instanceof AbortSignal) {
      throwInvalid(action, "options", rule, options);
    }
    return warnIgnored(describe(options), rule);
  }
  const throwIfGiven = (name: string, intended: string | undefined) => {
    if (options[name] === undefined) return;
    const rule = intended
      ? `replaced by ${describeReplacement(intended, table)}`
      : "left out, as there is no such option";
    throwInvalid(action, name, rule, options[name]);
  };
  for (const name of table.rejected) throwIfGiven(name, name);
  // An attempt's context may be passed as the options, for the sake of its signal.
  if (policy === "pass" || options instanceof CancellableContext) return;
  for (const name in options) {
    if (table.accepted[name] === true) continue;
    const intended = guessIntendedOption(name, table);
    // An inherited name, such as the `abort` of a controller, is not an error.
    if (isStrict && (intended || hasOwn(options, name))) {
      throwIfGiven(name, intended);
    } else if (intended && options[name] !== undefined) {
      warnIgnored(`The option '${name}'`, describeReplacement(intended, table));
    }
  }
}

/** Returns the option, ours or another library's, that a name seems to stand for. */
function guessIntendedOption(
  given: string,
  { accepted, advice }: OptionTable,
): string | undefined {
  const knownNames = [
    ...[accepted, REJECTED_FOREIGN_OPTIONS, WARNED_FOREIGN_OPTIONS, advice]
      .flatMap(Object.keys),
    ...Object.values(OPTION_NAMES_BY_FUNCTION).flatMap((names) =>
      names.split(" ")
    ),
  ];
  return knownNames.includes(given)
    ? given
    : knownNames.find((name) => isTypoOf(given, name, accepted));
}

/** Says what to write in place of an option's name. */
function describeReplacement(
  name: string,
  { accepted, advice }: OptionTable,
): string {
  if (accepted[name]) return `'${name}'`;
  const ourName = REJECTED_FOREIGN_OPTIONS[name] ??
    WARNED_FOREIGN_OPTIONS[name] ?? name;
  const specificAdvice = advice[name] ?? advice[ourName];
  if (specificAdvice) return specificAdvice;
  if (accepted[ourName]) return `'${ourName}'`;
  const owner = Object.entries(OPTION_NAMES_BY_FUNCTION)
    .find(([, names]) => names.split(" ").includes(ourName));
  return owner ? `the '${ourName}' of ${owner[0]}` : ourName;
}
