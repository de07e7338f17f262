/** A rate limit on how many tasks may start. */
export interface Rate {
  /** The maximum number of starts in any sliding window. */
  count: number;
  /** The length of the window, in milliseconds. */
  per: number;
  /**
   * With "end", a task counts until `per` after it has settled, so that network
   * delays cannot make a server see more than its quota.
   *
   * @default {"start"}
   */
  from?: "start" | "end" | undefined;
}

/** A validated rate limit. */
export interface RateConfig {
  /** The maximum count, or total cost, in one window. */
  capacity: number;
  per: number;
  /** Whether the window counts from a task's end instead of its start. */
  fromEnd: boolean;
  /** Whether a task counts as its cost instead of as 1. */
  byCost: boolean;
}
