/** Case, separators and doubled letters are slips that count for nothing. */
function simplify(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, "").replace(/(.)\1/g, "$1");
}

/**
 * Whether `given` is one slip of the hand away from `name`. A wrong or extra
 * letter often makes another word (`date`, `internal`, `factory`), so that
 * counts only where `name` was `likely` to be meant, and not at the start.
 */
export function isNearMiss(
  given: string,
  name: string,
  likely: boolean,
): boolean {
  if (Math.abs(given.length - name.length) > 3) return false;
  if (!likely && name.length < 5) return false;
  let [a, b] = [simplify(given), simplify(name)];
  if (a === b) return true;
  const sameStart = a[0] === b[0];
  while (a && a[0] === b[0]) [a, b] = [a.slice(1), b.slice(1)];
  const rest = b.slice(1);
  return name.length > 3 && (a === rest || a === b[1]! + b[0] + b.slice(2) ||
    (likely && sameStart &&
      (a.slice(1) === b || (name.length > 4 && a.slice(1) === rest))));
}
