/**
 * Finds the safety margin that a careful user would add to a rate limit's window.
 * It calls `measure(marginMs)` with each of the ascending margins, and returns the
 * first row whose "429s" is 0, or else the last row, with its margin added.
 */
export async function withSmallestSafeMargin(marginsMs, measure) {
  let row;
  for (const marginMs of marginsMs) {
    row = { "Margin, ms": marginMs, ...await measure(marginMs) };
    if (row["429s"] === 0) break;
  }
  return row;
}
