/**
 * The state behind a `retryBudget`, in which one token pays for one retry.
 * Other copies of the package call these methods, so their names are fixed.
 */
export interface TokenBucket {
  /** Adds the tokens that a new call earns. */
  earn(): void;
  /** Takes one token and returns true, or returns false if there is none. */
  spend(): boolean;
  /** Returns a token that was not used. An older copy's budget lacks this. */
  refund?(): void;
}

/** A registered symbol lets a budget work with any copy of the package. */
export const TOKEN_BUCKET_KEY: symbol = /* @__PURE__ */ Symbol.for(
  "@bide/async tokens",
);

export function tokenBucketOf(budget: unknown): TokenBucket | undefined {
  const keyed = budget as Record<symbol, TokenBucket> | undefined;
  return keyed?.[TOKEN_BUCKET_KEY];
}
