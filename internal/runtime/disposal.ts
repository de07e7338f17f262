/** `[Symbol.dispose]`, for projects whose `lib` knows that symbol. */
export type Disposal = SymbolConstructor extends
  { readonly dispose: infer Key extends symbol } ? { [K in Key]: () => void }
  : Record<never, never>;

/** The key that `using` calls. Looked up at each use, in case of a polyfill. */
export function disposeKey(): symbol {
  // Where the symbol is missing, compilers of `using` fall back on this one.
  return Symbol.dispose ?? Symbol.for("Symbol.dispose");
}
