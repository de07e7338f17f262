/** The validated options of `backoff`. */
export interface BackoffConfig {
  initial: number;
  factor: number;
  max: number;
  jitter: number;
}

export const DEFAULT_BACKOFF: BackoffConfig = {
  initial: 100,
  factor: 2,
  max: 30_000,
  jitter: 0.5,
};

/** Returns the wait after a failed attempt. It is also the default `wait`. */
export function backoffWait(
  { attempt }: { attempt: number },
  { initial, factor, max, jitter }: BackoffConfig = DEFAULT_BACKOFF,
): number {
  // The power eventually overflows to Infinity, and 0 × Infinity is NaN.
  const uncappedMs = initial === 0 ? 0 : initial * factor ** (attempt - 1);
  return Math.min(max, uncappedMs) * (1 - jitter * Math.random());
}
