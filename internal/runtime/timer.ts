/** Runtimes fire a longer timer at once. */
const LONGEST_LEG = 2 ** 31 - 1;

interface Host {
  Deno?: Record<"refTimer" | "unrefTimer", (id: number) => void>;
}

// Deno loads its timers at their first use, and runs the pending microtasks as
// it does. That must not happen in the midst of an engine's step.
if ((globalThis as Host).Deno) clearTimeout(undefined);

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
  if (unref) setKeepAlive(id, false);
  return id;
}

export function clearTimer(timer: Timer | undefined): void {
  if (timer === undefined) return;
  if (timer instanceof LongTimer) clearTimer(timer.leg);
  else clearTimeout(timer);
}

class LongTimer {
  leg!: Timer;
  unref: boolean;

  constructor(ms: number, callback: () => void, unref: boolean) {
    this.unref = unref;
    // The short leg goes first, so that of two timers that end together the
    // older one still fires first.
    const next = () => {
      const length = ms % LONGEST_LEG || LONGEST_LEG;
      ms -= length;
      this.leg = startTimer(length, ms > 0 ? next : callback, this.unref);
    };
    next();
  }
}

/** Sets whether a timer keeps the process alive, where the runtime has a say. */
export function setKeepAlive(timer: Timer | undefined, wanted: boolean): void {
  const method = wanted ? "ref" : "unref";
  if (timer instanceof LongTimer) {
    timer.unref = !wanted;
    setKeepAlive(timer.leg, wanted);
  } else if (typeof timer === "number") {
    (globalThis as Host).Deno?.[`${method}Timer`](timer);
  } else (timer as Record<string, () => void> | undefined)?.[method]?.();
}
