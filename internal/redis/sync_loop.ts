import { TimeoutError } from "../../timeout_error.ts";
import { describe } from "../validation/describe.ts";
import { callHook, type Failure } from "../core/outcome.ts";
import { RecoveringTimerSet } from "../limiter/timer_recovery.ts";
import type { RedisConfig } from "./options.ts";
import { type Answer, LayoutError } from "./protocol.ts";

/** The room, as its link sees it. */
export interface SyncListener {
  readonly hasCallers: boolean;
  exchange(): Promise<Answer>;
  answered(answer: Answer): void;
  failed(): void;
  /** Redis may hold grants that nobody will use, or lack what it was to be told. */
  askAgain(): void;
  gaveUp(error: Error): void;
  /** Follows all of these, and every change of a timer. */
  goOn(): void;
}

const REST = 200;

/**
 * Paces the exchanges with Redis, and knows what a failure means. Always true:
 *
 * - At most one exchange is current, and only its answer is accepted.
 * - `#outage` runs from the first exchange that is not answered until one is.
 * - Once it is closed it sets no timer, and tries nothing twice.
 */
export class SyncLoop {
  /** The patience with the current exchange, or the rest after a failed one. */
  readonly #step = new RecoveringTimerSet();
  readonly #outage = new RecoveringTimerSet();
  readonly timers: readonly RecoveringTimerSet[] = [this.#step, this.#outage];
  readonly #settings: RedisConfig;
  readonly #party: SyncListener;
  #current: object | undefined;
  #lastError: unknown;
  /** A failure of which waiting callers may yet hear. */
  #untold: Failure | undefined;
  #closed = false;

  constructor(settings: RedisConfig, party: SyncListener) {
    this.#settings = settings;
    this.#party = party;
  }

  get isFree(): boolean {
    return !this.#current && this.#step.isEmpty;
  }

  /** Replaces the current one. Not at once, so that a burst of calls goes in one. */
  begin(): void {
    const exchange = this.#current = {};
    Promise.resolve().then(() => this.#send(exchange));
  }

  close(): void {
    this.#closed = true;
    for (const timers of this.timers) timers.clear();
    this.#tell();
  }

  #send(exchange: object): void {
    if (this.#current !== exchange) return;
    if (!this.#closed) this.#setTimers();
    this.#party.exchange().then((answer) => {
      if (this.#current === exchange) this.#accept(answer);
      else if (answer.grants.length > 0) this.#party.askAgain();
      this.#party.goOn();
    }, (error) => {
      if (this.#current === exchange) this.#fail(error);
    });
    this.#party.goOn();
  }

  #setTimers(): void {
    const { key, outage, patience } = this.#settings;
    const silence = (ms: number) =>
      `Redis did not answer within ${ms}ms, for the quota ${describe(key)}`;
    if (this.#outage.isEmpty) {
      this.#outage.add(outage, () => {
        const cause = this.#lastError;
        const text = `${silence(outage)}; the last error was ${
          describe(cause)
        }`;
        this.#giveUp(new TimeoutError(text, { cause }));
      });
    }
    this.#step.add(
      patience,
      () => this.#fail(new TimeoutError(silence(patience))),
    );
  }

  #accept(answer: Answer): void {
    this.#endExchange();
    this.#outage.clear();
    answer.accept();
    this.#party.answered(answer);
    this.#tell();
  }

  #fail(error: unknown): void {
    if (error instanceof LayoutError) return this.#giveUp(error);
    this.#endExchange();
    this.#lastError = error;
    this.#untold = { cause: error };
    if (!this.#closed) {
      const rest = Math.min(REST, this.#settings.patience);
      this.#step.add(rest, () => this.#party.goOn());
      this.#party.askAgain();
    }
    this.#party.failed();
    if (!this.#party.hasCallers) this.#tell();
    this.#party.goOn();
  }

  #giveUp(error: Error): void {
    this.#endExchange();
    this.#outage.clear();
    this.#untold = this.#party.hasCallers ? undefined : { cause: error };
    this.#party.gaveUp(error);
    this.#tell();
    this.#party.goOn();
  }

  #endExchange(): void {
    this.#current = undefined;
    this.#step.clear();
  }

  #tell(): void {
    const failure = this.#untold;
    this.#untold = undefined;
    if (failure) callHook(this.#settings.onError, failure.cause);
  }
}
