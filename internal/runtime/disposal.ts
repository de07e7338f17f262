/** Declares `[Symbol.dispose]`, but only in projects whose `lib` has that symbol. */
export type Disposal = SymbolConstructor extends
  { readonly dispose: infer Key extends symbol } ? { [K in Key]: () => void }
  : Record<never, never>;

/**
 * Returns the key of the method that `using` calls. It is looked up on each use,
 * so that a polyfill works whenever it is installed.
 */
export function disposeKey(): symbol {
  // Code that was compiled from `using` falls back on this registered symbol.
  return Symbol.dispose ?? Symbol.for("Symbol.dispose");
}
