/** Returns a replacement for `Math.random`: the Park–Miller generator. */
export function seededRandom(seed) {
  const MODULUS = 2 ** 31 - 1;
  let state = seed;
  return () => {
    state = state * 48_271 % MODULUS;
    return state / MODULUS;
  };
}
