/** Removes the differences that never matter: case, separators and doubled letters. */
function normalizeName(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, "").replace(/(.)\1/g, "$1");
}

/**
 * Whether `given` is one typing error away from `name`. A wrong or extra letter
 * often makes another word (`date`, `internal`, `factory`), so it counts only
 * after the first letter, and only if `name` is among the `accepted` options.
 */
export function isTypoOf(
  given: string,
  name: string,
  accepted: Record<string, true>,
): boolean {
  const isAccepted = name in accepted;
  if (Math.abs(given.length - name.length) > 3) return false;
  if (!isAccepted && name.length < 5) return false;
  let typed = normalizeName(given);
  let correct = normalizeName(name);
  if (typed === correct) return true;
  const allowsWrongLetter = isAccepted && typed[0] === correct[0];
  while (typed && typed[0] === correct[0]) {
    typed = typed.slice(1);
    correct = correct.slice(1);
  }
  const rest = correct.slice(1);
  const omitsLetter = typed === rest;
  const swapsLetters = typed === `${correct[1]}${correct[0]}${rest.slice(1)}`;
  const addsLetter = typed.slice(1) === correct;
  const changesLetter = name.length > 4 && typed.slice(1) === rest;
  return name.length > 3 && (omitsLetter || swapsLetters ||
    (allowsWrongLetter && (addsLetter || changesLetter)));
}
