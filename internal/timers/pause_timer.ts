import {
  type PendingTimer,
  RecoveringTimerSet,
} from "./recovering_timer_set.ts";
import type { AsyncContext } from "../runtime/async_context.ts";

/** Above this many overlapping pauses, lengths are rounded to share timers. */
const MAX_EXACT_PAUSES = 1_000;

/** Rounds up by at most 0.5%, to one of a few hundred values for each doubling. */
function roundUp(ms: number): number {
  const step = 2 ** Math.floor(Math.log2(ms / 200));
  return ms === Infinity ? ms : Math.ceil(ms / step) * step;
}

/**
 * Runs until the last of several overlapping pauses ends. It reads no clock, so
 * it knows only that a new pause outlasts every earlier one that is no longer.
 */
export class PauseTimer {
  readonly timers: RecoveringTimerSet;
  readonly #onEnd: () => void;
  /** The pending timers from oldest to newest, and so from longest to shortest. */
  #stack: PendingTimer[] = [];

  constructor(context: AsyncContext, onEnd: () => void) {
    this.timers = new RecoveringTimerSet(context);
    this.#onEnd = onEnd;
  }

  get isPaused(): boolean {
    return !this.timers.isEmpty;
  }

  get longestPauseMs(): number {
    return this.#stack[0]?.delayMs ?? 0;
  }

  pause(requestedMs: number): void {
    const stack = this.#stack;
    const ms = Math.ceil(
      stack.length < MAX_EXACT_PAUSES ? requestedMs : roundUp(requestedMs),
    );
    const firstCovered = stack.findIndex(({ delayMs }) => delayMs <= ms);
    const [reused, ...redundant] = firstCovered < 0
      ? []
      : stack.splice(firstCovered);
    for (const timer of redundant) this.timers.cancel(timer);
    stack.push(
      reused
        ? this.timers.postpone(reused, ms)
        : this.timers.add(ms, () => this.#onTimerFired()),
    );
  }

  resume(): void {
    this.timers.clear();
    this.#stack = [];
  }

  #onTimerFired(): void {
    this.#stack = this.#stack.filter((timer) => this.timers.has(timer));
    this.#onEnd();
  }
}
