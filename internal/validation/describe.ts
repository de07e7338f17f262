import { isError, toStringTagOf } from "../runtime/type_tag.ts";

const MAX_VALUE_LENGTH = 120;
const MAX_ERROR_MESSAGE_LENGTH = 300;
const MAX_ERRORS_READ = 32;
const MAX_ERRORS_SHOWN = 5;

/** Properties that say much about an instance, but are usually inherited getters. */
const INFORMATIVE_KEYS = [
  "status",
  "statusCode",
  "readyState",
  "size",
  "length",
];

type AnyObject = Record<string, unknown>;

/**
 * Formats any value for an error message, and reads no more of it than it shows.
 * It never throws, so it cannot hide the error that is being reported.
 */
export function describe(value: unknown): string {
  try {
    return isError(value) ? formatErrorWithCauses(value) : formatValue(value);
  } catch {
    return "an object";
  }
}

/** Prefixes a message with the caller's label, if there is one. */
export function withLabel(label: string | undefined, text: string): string {
  return label ? `${label}: ${text}` : text;
}

function truncate(text: string, maxLength = MAX_VALUE_LENGTH): string {
  return text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
}

/** Includes the nested errors, because they usually contain the real reason. */
function formatErrorWithCauses(outermost: Error): string {
  const errorsToVisit = new Set<unknown>([outermost]);
  const summaries = new Set<string>();
  for (const current of errorsToVisit) {
    summaries.add(formatValue(current));
    if (!isError(current) || errorsToVisit.size >= MAX_ERRORS_READ) continue;
    const { cause, error, errors } = current as Error & AnyObject;
    const aggregated = Array.isArray(errors) ? errors.slice(0, 3) : [];
    for (const nested of [cause, error, ...aggregated]) {
      if (nested !== undefined) errorsToVisit.add(nested);
    }
  }
  // A long chain keeps its outermost error and its innermost causes.
  const shown = [...summaries];
  shown.splice(1, shown.length - MAX_ERRORS_SHOWN);
  return shown.join("; from ");
}

function formatSingleError({ name, message, code }: Error & AnyObject): string {
  const text = truncate(
    message ? `${name}: ${message}` : `${name}`,
    MAX_ERROR_MESSAGE_LENGTH,
  );
  // A numeric code is left out, because a DOMException's only repeats its name.
  return typeof code === "string" && !text.includes(code)
    ? `${text} (${truncate(code)})`
    : text;
}

/** Formats like JSON, but stops at the maximum length and never calls `toJSON`. */
function formatValue(root: unknown): string {
  if (isError(root)) return formatSingleError(root as Error & AnyObject);
  const ancestors = new Set<unknown>();
  let cyclePrefix = "";
  let text = "";

  function appendValue(value: unknown): void {
    const leaf = formatLeafValue(value);
    if (leaf) {
      text += leaf;
    } else if (ancestors.has(value)) {
      cyclePrefix = "an object with a cycle, ";
      text += "…";
    } else {
      ancestors.add(value);
      appendProperties(value as AnyObject);
      ancestors.delete(value);
    }
  }

  function appendProperties(object: AnyObject): void {
    const isArray = Array.isArray(object);
    const className = isArray ? "Object" : object.constructor?.name ?? "Object";
    const isInstance = className !== "Object";
    const keys = isArray ? object.keys() : new Set([
      ...isInstance ? INFORMATIVE_KEYS.filter((key) => key in object) : [],
      // Listing the keys of a buffer would take time in proportion to its size.
      ...isInstance && "length" in object
        ? []
        : Object.keys(object).slice(0, MAX_VALUE_LENGTH),
    ]);
    if (isInstance) text += `an instance of ${className} `;
    text += isArray ? "[" : "{";
    let separator = "";
    for (const key of keys) {
      if (text.length > MAX_VALUE_LENGTH) return;
      text += isArray ? separator : `${separator}${formatLeafValue(key)}:`;
      separator = ",";
      // The user's own getter is not called: it may be slow or have side effects.
      if (Object.getOwnPropertyDescriptor(object, key)?.get) text += "…";
      else appendValue(object[key]);
    }
    text += isArray ? "]" : "}";
  }

  try {
    appendValue(root);
  } catch {
    text = text ? `${text}…` : "an object";
  }
  return cyclePrefix + truncate(text);
}

/** Returns `undefined` for an object whose properties have to be listed. */
function formatLeafValue(value: unknown): string | undefined {
  const type = typeof value;
  if (type === "function") return "a function";
  if (type === "string") return JSON.stringify(truncate(value as string));
  if (type === "bigint") {
    return Math.abs(Number(value)) < 1e120 ? `${value}n` : "a huge bigint";
  }
  if (type !== "object" || !value) return String(value);
  if (isError(value)) return formatSingleError(value as Error & AnyObject);
  const tag = toStringTagOf(value);
  if (tag === "Promise") return "a promise";
  if (tag === "Date") return JSON.stringify(value);
  return /^(RegExp|URL)$/.test(tag) ? String(value) : undefined;
}
