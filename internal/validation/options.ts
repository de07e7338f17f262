import { CancellableContext } from "../core/context.ts";
import { hasOwn } from "../runtime/host.ts";
import { isObject, throwInvalid } from "./check.ts";
import { describe } from "./describe.ts";
import { isTypoOf } from "./typo.ts";
import { warnOnce } from "./warn.ts";
import { toStringTagOf } from "../runtime/type_tag.ts";
import { COMMON_FOREIGN_OPTIONS, type OptionTable } from "./option_table.ts";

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

/**
 * An option that was added to a released function may have the name of a field
 * that a program passes already. So a value of the wrong kind gets this warning,
 * in place of an error.
 */
export function warnOfIgnoredOption(
  action: string,
  name: string,
  advice: string,
): undefined {
  return warnIgnored(action, `The option '${name}'`, advice);
}

function warnIgnored(
  action: string,
  subject: string,
  advice: string,
): undefined {
  warnOnce(`${subject} is ignored when you ${action}: write ${advice}`);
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
  if (isBuiltInValue(options)) {
    const rule = "an object such as { signal }";
    if (isStrict || options instanceof AbortSignal) {
      throwInvalid(action, "options", rule, options);
    }
    return warnIgnored(action, describe(options), rule);
  }
  const throwIfGiven = (name: string, intended: string | undefined) => {
    if (options[name] === undefined) return;
    const rule = intended
      ? `replaced by ${describeReplacement(intended, table)}`
      : "left out, as there is no such option";
    throwInvalid(action, name, rule, options[name]);
  };
  for (const name of table.rejected ?? Object.keys(COMMON_FOREIGN_OPTIONS)) {
    if (!table.accepted[name]) throwIfGiven(name, name);
  }
  // An attempt's context may be passed as the options, for the sake of its signal.
  if (policy === "pass" || options instanceof CancellableContext) return;
  for (const name in options) {
    if (table.accepted[name] === true) continue;
    const intended = guessIntendedOption(name, table);
    // An inherited name, such as the `abort` of a controller, is not an error.
    if (isStrict && (intended || hasOwn(options, name))) {
      throwIfGiven(name, intended);
    } else if (intended && options[name] !== undefined) {
      warnOfIgnoredOption(action, name, describeReplacement(intended, table));
    }
  }
}

/** Returns the option, ours or another library's, that a name seems to stand for. */
function guessIntendedOption(
  given: string,
  { accepted, advice }: OptionTable,
): string | undefined {
  const knownNames = Object.keys({
    ...accepted,
    ...COMMON_FOREIGN_OPTIONS,
    ...advice,
  });
  return knownNames.includes(given)
    ? given
    // Words near "name", such as "names", are usually the caller's own fields.
    : knownNames.find((name) =>
      name !== "name" && isTypoOf(given, name, accepted)
    );
}

/** Says what to write in place of an option's name. */
function describeReplacement(
  name: string,
  { accepted, advice = {} }: OptionTable,
): string {
  if (accepted[name]) return `'${name}'`;
  const ourName = COMMON_FOREIGN_OPTIONS[name] ?? name;
  const owner = ourName === "limit" ? "map" : "retry";
  return advice[name] ?? advice[ourName] ??
    (accepted[ourName] ? `'${ourName}'` : `the '${ourName}' of ${owner}()`);
}
