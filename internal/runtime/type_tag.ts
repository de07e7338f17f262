/** Returns a value's built-in type, such as "Date". This works across realms. */
export function toStringTagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isError(value: unknown): value is Error {
  return value instanceof Error ||
    /^(Error|DOMException)$/.test(toStringTagOf(value));
}
