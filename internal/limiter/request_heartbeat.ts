import { stopwatch } from "./timers.ts";
import { saveTurn } from "./caller_context.ts";

const LONGEST_BEAT = 1_000;
const DEAD_AFTER = 3 * LONGEST_BEAT;

/**
 * On Workers, a caller's own timer. It keeps the request from being cancelled as
 * hung, does the work of timers that other requests took with them, and by
 * falling silent shows that this request has ended too.
 */
export class RequestHeartbeat {
  readonly #request = saveTurn();
  readonly #onBeat: () => number;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sinceBeat!: () => number;

  /** `onBeat` gives how soon it would like to be called again. */
  constructor(firstBeat: number, onBeat: () => number) {
    this.#onBeat = onBeat;
    this.#beatIn(firstBeat);
  }

  get isDead(): boolean {
    return this.#sinceBeat() > DEAD_AFTER;
  }

  stop(): void {
    this.#request.runInAsyncScope(() => clearTimeout(this.#timer));
  }

  #beatIn(ms: number): void {
    this.#sinceBeat = stopwatch();
    this.#timer = setTimeout(
      () => this.#beatIn(this.#onBeat()),
      Math.min(Math.ceil(ms), LONGEST_BEAT),
    );
  }
}
