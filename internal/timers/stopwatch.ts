import { monotonicNow } from "../runtime/host.ts";

/** Returns the milliseconds since it was started. */
export type Stopwatch = () => number;

/**
 * The stopwatch reports the smaller of the times that the wall clock and the
 * monotonic clock measured, so a jump in one of them cannot make it run fast.
 */
export function startStopwatch(): Stopwatch {
  const wallStart = Date.now();
  const monotonicStart = monotonicNow();
  return () => {
    const wallMs = Date.now() - wallStart;
    const monotonicMs = monotonicNow() - monotonicStart;
    return Math.max(Math.min(wallMs, monotonicMs), 0);
  };
}
