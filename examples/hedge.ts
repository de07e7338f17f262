import { first, sleep } from "@bide/async";

export function hedge<T>(
  request: (signal: AbortSignal) => Promise<T>,
  afterMs: number,
) {
  return first([
    ({ signal }) => request(signal),
    ({ signal }) => sleep(afterMs, { signal }).then(() => request(signal)),
  ]);
}
