export type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

/** Node's `util.promisify` returns the function under this key, if there is one. */
export const PROMISIFY_CUSTOM: symbol = /* @__PURE__ */ Symbol.for(
  "nodejs.util.promisify.custom",
);

/**
 * Gives a wrapper the own properties of the function that it wraps, including
 * its name, its length and its symbols. The copies are configurable, so that
 * the wrapper can replace them with members of its own.
 *
 * A plain copy of `util.promisify.custom` would let `promisify` bypass the
 * wrapper. That function is therefore passed through `wrapPromisified`, and is
 * left out if there is no `wrapPromisified`.
 */
export function copyFunctionProperties<Wrapper extends object>(
  wrapper: Wrapper,
  original: object,
  wrapPromisified?: (promisified: AnyFunction) => unknown,
): Wrapper {
  for (const key of Reflect.ownKeys(original)) {
    let descriptor = Reflect.getOwnPropertyDescriptor(original, key);
    if (key === PROMISIFY_CUSTOM) {
      const promisified = Reflect.get(original, key);
      if (!wrapPromisified || typeof promisified !== "function") continue;
      descriptor = { value: wrapPromisified(promisified), writable: true };
    }
    // `Reflect` does not throw for `prototype`, which cannot be redefined.
    Reflect.defineProperty(wrapper, key, { ...descriptor, configurable: true });
  }
  return wrapper;
}
