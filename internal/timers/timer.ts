// Which timer to use:
//
// - `startTimer`, for a timer that one call owns and clears.
// - `TimerSet`, for several of those.
// - `RecoveringTimerSet`, for timers that outlive the call that set them, as a
//   limiter's do. `DetachedTimer` is one timer of such a set.
// - `PauseTimer`, to wait for the last of several overlapping pauses.
// - `SharedTimeout`, for one timeout that applies to very many items.
// - `addFreezeProofTimer`, for a timeout that a frozen process must not use up.
// - `RequestHeartbeat`, on Workers, to notice that a request has ended.

/** `setTimeout` overflows above this delay, and then fires immediately. */
const MAX_DELAY_MS = 2 ** 31 - 1;

interface GlobalWithDeno {
  Deno?: Record<"refTimer" | "unrefTimer", (id: number) => void>;
}

/**
 * Deno loads its timers on first use, and runs the pending microtasks as it does.
 * Loading them early keeps that from happening in the middle of a state change.
 */
function loadSetTimeout() {
  if ((globalThis as GlobalWithDeno).Deno) clearTimeout(undefined);
  return (callback: () => void, ms: number) => setTimeout(callback, ms);
}

const setHostTimeout = /* @__PURE__ */ loadSetTimeout();

export type Timer = ReturnType<typeof setTimeout> | LongTimer;

/**
 * Sets a timeout of any length, rounded up so that it never fires early. The
 * timer functions are looked up on each use, so fake timers work whenever they
 * are installed.
 */
export function startTimer(
  ms: number,
  callback: () => void,
  unref = false,
): Timer {
  const timer = ms > MAX_DELAY_MS
    ? new LongTimer(Math.ceil(ms), callback)
    : setHostTimeout(callback, Math.ceil(ms));
  if (unref) setRefMode(timer, "unref");
  return timer;
}

export function clearTimer(timer: Timer | undefined): void {
  if (timer === undefined) return;
  if (timer instanceof LongTimer) clearTimer(timer.current);
  else clearTimeout(timer);
}

/** A delay above `MAX_DELAY_MS`, made of several timeouts in a row. */
class LongTimer {
  /** The timeout that is pending. */
  current: Timer | undefined;
  isUnref = false;

  constructor(remainingMs: number, callback: () => void) {
    // The shortest timeout goes first, so that when two long timers end at the
    // same time, the older one still fires first.
    const startNextTimeout = () => {
      const delayMs = remainingMs % MAX_DELAY_MS || MAX_DELAY_MS;
      remainingMs -= delayMs;
      const onTimeout = remainingMs > 0 ? startNextTimeout : callback;
      this.current = startTimer(delayMs, onTimeout, this.isUnref);
    };
    startNextTimeout();
  }
}

/** Sets whether a timer keeps the process alive, on hosts that support that. */
export function setRefMode(
  timer: Timer | undefined,
  mode: "ref" | "unref",
): void {
  if (timer instanceof LongTimer) {
    timer.isUnref = mode === "unref";
    setRefMode(timer.current, mode);
  } else if (typeof timer === "number") {
    (globalThis as GlobalWithDeno).Deno?.[`${mode}Timer`](timer);
  } else {
    (timer as Record<string, () => void> | undefined)?.[mode]?.();
  }
}
