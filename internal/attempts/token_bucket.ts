/** The inside of a `retryBudget`. */
export interface TokenBucket {
  /** A call has begun. */
  earn(): void;
  /** Whether one more attempt may be made, which is then paid for. */
  spend(): boolean;
}

/** Registered, so that a budget from another copy of the package works. */
export const TOKEN_BUCKET_KEY: symbol = Symbol.for("@bide/async tokens");

export function tokenBucketOf(budget: unknown): TokenBucket | undefined {
  return (budget as Record<symbol, TokenBucket> | undefined)
    ?.[TOKEN_BUCKET_KEY];
}
