/** The inside of a `retryBudget`. */
export interface Tokens {
  /** A call has begun. */
  earn(): void;
  /** Whether one more attempt may be made, which is then paid for. */
  spend(): boolean;
}

/** Registered, so that a budget from another copy of the package works. */
export const TOKENS: symbol = Symbol.for("@bide/async tokens");

export function tokensOf(budget: unknown): Tokens | undefined {
  return (budget as Record<symbol, Tokens> | undefined)?.[TOKENS];
}
