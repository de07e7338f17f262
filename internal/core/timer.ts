/** Runtimes fire a longer timer at once. */
const LONGEST_LEG = 2 ** 31 - 1;

interface Host {
  Deno?: { unrefTimer(id: number): void };
}

export type Timer = ReturnType<typeof setTimeout> | LongTimer;

/**
 * A timeout of any length, rounded up so that it is never early. The timer
 * functions are looked up at each use, so fake ones work whenever installed.
 */
export function startTimer(
  ms: number,
  callback: () => void,
  unref = false,
): Timer {
  if (ms > LONGEST_LEG) return new LongTimer(Math.ceil(ms), callback, unref);
  const id = setTimeout(callback, Math.ceil(ms));
  if (unref) release(id);
  return id;
}

export function clearTimer(timer: Timer | undefined): void {
  if (timer === undefined) return;
  if (timer instanceof LongTimer) clearTimer(timer.leg);
  else clearTimeout(timer);
}

class LongTimer {
  leg!: Timer;

  constructor(ms: number, callback: () => void, unref: boolean) {
    // The short leg goes first, so that of two timers that end together the
    // older one still fires first.
    const next = () => {
      const length = ms % LONGEST_LEG || LONGEST_LEG;
      ms -= length;
      this.leg = startTimer(length, ms > 0 ? next : callback, unref);
    };
    next();
  }
}

function release(id: number | { unref?(): unknown }): void {
  if (typeof id === "number") (globalThis as Host).Deno?.unrefTimer(id);
  else id.unref?.();
}
