/** Gives a wrapper the name and parameter count of the function it wraps. */
export function copyFunctionProperties<F extends object>(
  wrapper: F,
  original: { name: string; length: number },
): F {
  return Object.defineProperties(wrapper, {
    name: { value: original.name },
    length: { value: original.length },
  });
}
