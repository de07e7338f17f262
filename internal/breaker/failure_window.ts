import type { BreakerConfig } from "./options.ts";

/**
 * Tells when `failures` of the last `outOf` outcomes are failures. That is so when
 * the latest `failures` failures span no more than `outOf` outcomes, so only
 * their positions are stored.
 */
export class FailureWindow {
  readonly #config: BreakerConfig;
  /** A ring buffer. Once it is full, the next entry replaces the oldest. */
  readonly #positions: number[] = [];
  #failureCount = 0;
  #outcomeCount = 0;

  constructor(config: BreakerConfig) {
    this.#config = config;
  }

  addSuccess(): void {
    this.#outcomeCount++;
  }

  /** Returns whether the threshold has been reached. */
  addFailure(): boolean {
    const { failures, outOf } = this.#config;
    const position = ++this.#outcomeCount;
    this.#positions[this.#failureCount++ % failures] = position;
    const oldest = this.#positions[this.#failureCount % failures] ?? -Infinity;
    return position - oldest < outOf;
  }
}
