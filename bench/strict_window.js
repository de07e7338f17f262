/** A server's quota: a sliding window that counts requests when they arrive. */
export class StrictWindow {
  #accepted = [];

  constructor(capacity, windowMs) {
    this.capacity = capacity;
    this.windowMs = windowMs;
  }

  /** Whether a request of this cost, arriving now, is within the quota. */
  fits(cost) {
    const windowStart = performance.now() - this.windowMs;
    const lastExpired = this.#accepted.findLastIndex(({ at }) =>
      at <= windowStart
    );
    const used = this.#accepted.slice(lastExpired + 1)
      .reduce((sum, request) => sum + request.cost, 0);
    return used + cost <= this.capacity;
  }

  /** Counts a request that has been accepted. */
  take(cost) {
    this.#accepted.push({ at: performance.now(), cost });
  }

  /**
   * How full the window was on average, from one window after the first accepted
   * request until the last one.
   */
  get percentUsed() {
    const start = this.#accepted[0].at + this.windowMs;
    const end = this.#accepted.at(-1).at;
    let costTimesMs = 0;
    for (const { at, cost } of this.#accepted) {
      const countedMs = Math.min(at + this.windowMs, end) - Math.max(at, start);
      costTimesMs += cost * Math.max(countedMs, 0);
    }
    return 100 * costTimesMs / (end - start) / this.capacity;
  }
}
