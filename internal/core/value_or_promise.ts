/**
 * What a sync or async function returns. `T` is inferred as the function's own
 * return type, and a type argument may name either that or the awaited result.
 */
// `[X][T extends unknown ? 0 : never]` is `NoInfer<X>`, which TypeScript lacks
// before 5.4. It keeps the promise out of type inference.
export type ValueOrPromise<T> =
  | T
  | [PromiseLike<T>][T extends unknown ? 0 : never];
