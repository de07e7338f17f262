import type { AsyncContext } from "../runtime/async_context.ts";
import { isRequestScoped } from "../runtime/host.ts";
import { clearTimer, setRefMode, startTimer, type Timer } from "./timer.ts";

/**
 * A timer that outlives the call that set it. It runs in `context`, and not in
 * that call's async context. It does not keep the process alive unless `ref` is called.
 *
 * A numeric timer id is valid only for the `setTimeout`, and on Workers the
 * request, that issued it. Anywhere else it may name someone else's timer, so
 * it is left unused there.
 */
export class DetachedTimer {
  readonly #issuingSetTimeout = setTimeout;
  readonly #hostTimer: Timer | undefined;
  #callback: (() => void) | undefined;

  constructor(
    context: AsyncContext,
    ms: number,
    callback: () => void,
    mode: "ref" | "unref",
  ) {
    this.#callback = callback;
    try {
      this.#hostTimer = context.runInAsyncScope(() =>
        startTimer(ms, () => this.#callback?.(), mode === "unref")
      );
    } catch {
      // Workers cap the timers of a request. A timer that cannot be set is
      // treated like one that was lost, which `RecoveringTimerSet` handles.
    }
  }

  setCallback(callback: () => void): void {
    this.#callback = callback;
  }

  ref(): void {
    if (this.#isHandleValid) setRefMode(this.#hostTimer, "ref");
  }

  unref(): void {
    if (this.#isHandleValid) setRefMode(this.#hostTimer, "unref");
  }

  clear(): void {
    if (this.#issuingSetTimeout === setTimeout && !isRequestScoped()) {
      clearTimer(this.#hostTimer);
    } else this.disable();
  }

  /** Like `clear`, but safe for a lost timer, whose id may have been reused. */
  disable(): void {
    this.#callback = undefined;
    if (typeof this.#hostTimer === "object") this.unref();
  }

  get #isHandleValid(): boolean {
    return typeof this.#hostTimer === "object" ||
      this.#issuingSetTimeout === setTimeout;
  }
}
