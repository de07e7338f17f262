/** Returns a class of errors. The name is text because minifiers rename classes. */
export function errorClassNamed(name: string): ErrorConstructor {
  class NamedError extends Error {}
  // Assigning the name would throw where `Error.prototype` is frozen.
  Object.defineProperty(NamedError.prototype, "name", {
    value: name,
    writable: true,
    enumerable: true,
    configurable: true,
  });
  return NamedError as ErrorConstructor;
}
