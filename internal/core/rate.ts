/** How often tasks may start. */
export interface Rate {
  /** Most starts in any window. */
  count: number;
  /** The length of the window, in milliseconds. */
  per: number;
  /**
   * With "end", a task counts until `per` after it has settled, so that a server
   * never sees more than the quota. Default: "start".
   */
  from?: "start" | "end" | undefined;
}

/** A checked rate. */
export interface RateConfig {
  capacity: number;
  per: number;
  fromEnd: boolean;
  /** A task takes its cost, and not 1. */
  byCost: boolean;
}
