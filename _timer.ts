/** Runtimes fire a longer timer at once. */
const LONGEST_LEG = 2 ** 31 - 1;

interface Host {
  Deno?: { unrefTimer(id: number): void };
}

/**
 * A timeout of any length, rounded up so that it is never early. The timer
 * functions are looked up at each use, so fake ones work whenever installed.
 */
export class Timer {
  #id: ReturnType<typeof setTimeout> | undefined;

  constructor(ms: number, callback: () => void, unref = false) {
    this.#start(Math.ceil(ms), callback, unref);
  }

  clear(): void {
    clearTimeout(this.#id);
  }

  #start(ms: number, callback: () => void, unref: boolean): void {
    if (ms > LONGEST_LEG) return this.#startLegs(ms, callback, unref);
    this.#id = setTimeout(callback, ms);
    if (unref) release(this.#id);
  }

  // The short leg goes first, so that of two timers that end together the
  // older one still fires first.
  #startLegs(ms: number, callback: () => void, unref: boolean): void {
    const leg = ms % LONGEST_LEG || LONGEST_LEG;
    this.#start(leg, () => this.#start(ms - leg, callback, unref), unref);
  }
}

function release(id: number | { unref?(): unknown }): void {
  if (typeof id === "number") (globalThis as Host).Deno?.unrefTimer(id);
  else id.unref?.();
}
