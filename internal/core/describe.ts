const MAX_LENGTH = 120;

/** Shows any value in a message. Never throws, so it cannot hide an error. */
export function describe(value: unknown): string {
  try {
    if (value instanceof Error) return `${value.name}: ${value.message}`;
    const text = preview(value);
    return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text;
  } catch {
    return "an object";
  }
}

function preview(value: unknown): string {
  if (typeof value === "function") return "a function";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Promise) return "a promise";
  const kind = value.constructor?.name ?? "Object";
  return kind === "Object" || kind === "Array"
    ? JSON.stringify(value)
    : `an instance of ${kind}`;
}

/** Opens a message with the caller's label, if there is one. */
export function labelled(label: string | undefined, text: string): string {
  return label ? `${label}: ${text}` : text;
}
