import type { Timers } from "./timer_set.ts";

const STEP_COUNT = 10;

/**
 * Adds a timeout that does not count time in which the process was frozen, as
 * Lambda is between calls. It runs as a chain of short timers, so a freeze of
 * any length uses up one of them, and not the whole timeout.
 */
export function addFreezeProofTimer(
  timers: Timers,
  ms: number,
  callback: () => void,
): void {
  const stepMs = Math.ceil(ms / STEP_COUNT);
  const wait = (remainingMs: number) => {
    if (remainingMs <= stepMs) timers.add(remainingMs, callback);
    else timers.add(stepMs, () => wait(remainingMs - stepMs));
  };
  wait(ms);
}
