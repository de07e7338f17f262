import { captureCallerByPromise } from "../runtime/caller_context.ts";
import { startStopwatch, type Stopwatch } from "./stopwatch.ts";

export const MAX_HEARTBEAT_INTERVAL_MS = 1_000;

/**
 * A repeating timer that belongs to the current request, on Workers. When the
 * request ends the beats stop, which is the only sign of that end. A pending
 * timer also keeps Workers from cancelling a waiting request as hung.
 */
export class RequestHeartbeat {
  msSinceLastBeat: Stopwatch = startStopwatch();
  readonly #ownRequest = captureCallerByPromise();
  readonly #onBeat: () => number;
  readonly #onError: (error: unknown) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isStopped = false;

  /**
   * `onBeat` returns the ms until the next beat. If the request has no timers
   * left, the constructor throws, or a later beat calls `onError` and stops.
   */
  constructor(
    firstBeatMs: number,
    onBeat: () => number,
    onError: (error: unknown) => void,
  ) {
    this.#onBeat = onBeat;
    this.#onError = onError;
    this.#scheduleBeat(firstBeatMs);
  }

  /** May be called from any request. */
  stop(): void {
    this.#isStopped = true;
    this.#ownRequest.runInAsyncScope(() => this.stopFromOwnRequest());
  }

  /** In any other request, the timer's id would name someone else's timer. */
  stopFromOwnRequest(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  #scheduleBeat(ms: number): void {
    const delayMs = Math.min(Math.ceil(ms), MAX_HEARTBEAT_INTERVAL_MS);
    this.#timer = setTimeout(() => this.#beat(), delayMs);
  }

  #beat(): void {
    if (this.#isStopped) return;
    this.msSinceLastBeat = startStopwatch();
    const nextBeatMs = this.#onBeat();
    try {
      this.#scheduleBeat(nextBeatMs);
    } catch (error) {
      this.#onError(error);
    }
  }
}
