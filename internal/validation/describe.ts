const LONGEST_VALUE = 120;
const LONGEST_MESSAGE = 300;
const MOST_ERRORS_READ = 32;
const MOST_ERRORS_SHOWN = 5;

/** What tells most about an instance, though it is seldom an own field. */
const TELLING = ["status", "statusCode", "readyState", "size", "length"];

type Fields = Record<string, unknown>;

/** The built-in kind of a value, such as "Date", whatever its realm. */
export function toStringTagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isError(value: unknown): value is Error {
  return value instanceof Error ||
    /^(Error|DOMException)$/.test(toStringTagOf(value));
}

/**
 * Shows any value in a message, reading no more of it than is shown. Never
 * throws, so it cannot hide an error.
 */
export function describe(value: unknown): string {
  try {
    return isError(value) ? explain(value) : preview(value);
  } catch {
    return "an object";
  }
}

/** Opens a message with the caller's label, if there is one. */
export function withLabel(label: string | undefined, text: string): string {
  return label ? `${label}: ${text}` : text;
}

function cut(text: string, length = LONGEST_VALUE): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** An error and those within it, where the real reason tends to be. */
function explain(outermost: Error): string {
  const found = new Set<unknown>([outermost]);
  const lines = new Set<string>();
  for (const one of found) {
    lines.add(preview(one));
    if (!isError(one) || found.size >= MOST_ERRORS_READ) continue;
    const { cause, error, errors } = one as Error & Fields;
    const listed = Array.isArray(errors) ? errors.slice(0, 3) : [];
    for (const inner of [cause, error, ...listed]) {
      if (inner !== undefined) found.add(inner);
    }
  }
  const shown = [...lines];
  shown.splice(1, shown.length - MOST_ERRORS_SHOWN);
  return shown.join("; from ");
}

function headline({ name, message, code }: Error & Fields): string {
  const text = cut(
    message ? `${name}: ${message}` : `${name}`,
    LONGEST_MESSAGE,
  );
  // The numbers of a DOMException only repeat its name.
  return typeof code === "string" && !text.includes(code)
    ? `${text} (${cut(code)})`
    : text;
}

/** Like JSON, but it stops when it has enough, and calls no `toJSON`. */
function preview(root: unknown): string {
  if (isError(root)) return headline(root as Error & Fields);
  const ancestors = new Set<unknown>();
  let opening = "";
  let text = "";

  function show(value: unknown): void {
    const whole = nameOf(value);
    if (whole) text += whole;
    else if (ancestors.has(value)) {
      opening = "an object with a cycle, ";
      text += "…";
    } else {
      ancestors.add(value);
      showFields(value as Fields);
      ancestors.delete(value);
    }
  }

  function showFields(object: Fields): void {
    const isList = Array.isArray(object);
    const type = isList ? "Object" : object.constructor?.name ?? "Object";
    // Listing the keys of a buffer would take as long as it is large.
    const keys = isList ? object.keys() : new Set([
      ...type === "Object" ? [] : TELLING.filter((key) => key in object),
      ...type !== "Object" && "length" in object
        ? []
        : Object.keys(object).slice(0, LONGEST_VALUE),
    ]);
    if (type !== "Object") text += `an instance of ${type} `;
    text += isList ? "[" : "{";
    let comma = "";
    for (const key of keys) {
      if (text.length > LONGEST_VALUE) return;
      text += isList ? comma : `${comma}${nameOf(key)}:`;
      comma = ",";
      // A getter of the user's may do anything, for any length of time.
      if (Object.getOwnPropertyDescriptor(object, key)?.get) text += "…";
      else show(object[key]);
    }
    text += isList ? "]" : "}";
  }

  try {
    show(root);
  } catch {
    text = text ? `${text}…` : "an object";
  }
  return opening + cut(text);
}

/** All that there is to say of a value, unless it has fields to show. */
function nameOf(value: unknown): string | undefined {
  const type = typeof value;
  if (type === "function") return "a function";
  if (type === "string") return JSON.stringify(cut(value as string));
  if (type === "bigint") {
    return Math.abs(Number(value)) < 1e120 ? `${value}n` : "a huge bigint";
  }
  if (type !== "object" || !value) return String(value);
  if (isError(value)) return headline(value as Error & Fields);
  const kind = toStringTagOf(value);
  if (kind === "Promise") return "a promise";
  if (kind === "Date") return JSON.stringify(value);
  return /^(RegExp|URL)$/.test(kind) ? String(value) : undefined;
}
