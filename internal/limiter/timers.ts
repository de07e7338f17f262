import { runInSharedContext } from "../runtime/async_context.ts";
import { isRequestScoped, monotonicNow } from "../runtime/host.ts";
import {
  clearTimer,
  setKeepAlive,
  startTimer,
  type Timer,
} from "../runtime/timer.ts";

/** Gives a function that tells how much time both clocks agree has passed. */
export function stopwatch(): () => number {
  const date = Date.now();
  const monotonic = monotonicNow();
  return () =>
    Math.max(Math.min(Date.now() - date, monotonicNow() - monotonic), 0);
}

/**
 * A timer that outlives the call that set it. So it keeps nothing of that call's
 * async context, and is careful with its id, which under another clock or in
 * another request stands for someone else's timer.
 */
export class DetachedTimer {
  readonly #setBy = setTimeout;
  readonly #timer: Timer;
  #callback: (() => void) | undefined;

  constructor(ms: number, callback: () => void, unref: boolean) {
    this.#callback = callback;
    this.#timer = runInSharedContext(() =>
      startTimer(ms, () => this.#callback?.(), unref)
    );
  }

  /** A fake clock has been installed or removed since it was set. */
  get onOtherClock(): boolean {
    return this.#setBy !== setTimeout;
  }

  keepAlive(wanted: boolean): void {
    const isSafe = typeof this.#timer === "object" || !this.onOtherClock;
    if (isSafe) setKeepAlive(this.#timer, wanted);
  }

  clear(): void {
    if (this.onOtherClock || isRequestScoped()) this.forget();
    else clearTimer(this.#timer);
  }

  /** `clear`, for one that may have been lost. */
  forget(): void {
    this.#callback = undefined;
    if (typeof this.#timer === "object") setKeepAlive(this.#timer, false);
  }
}
