/** A server's sliding window, which counts what it accepts as that arrives. */
export class StrictWindow {
  #accepted = [];

  constructor(capacity, per) {
    Object.assign(this, { capacity, per });
  }

  fits(amount) {
    return this.#usedAt(performance.now()) + amount <= this.capacity;
  }

  take(amount) {
    this.#accepted.push({ at: performance.now(), amount });
  }

  /** How full it was on average, from the end of its first lap to the last arrival. */
  get percentUsed() {
    const [first, last] = [this.#accepted[0].at, this.#accepted.at(-1).at];
    let [sum, samples] = [0, 0];
    for (let now = first + this.per; now < last; now += 2, samples++) {
      sum += this.#usedAt(now);
    }
    return 100 * sum / samples / this.capacity;
  }

  #usedAt(now) {
    return this.#accepted.filter(({ at }) => at <= now && now - at < this.per)
      .reduce((sum, { amount }) => sum + amount, 0);
  }
}
