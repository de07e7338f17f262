import { AsyncMarker } from "../runtime/async_context.ts";
import { andThen, type Failure, isThenable } from "../core/outcome.ts";
import type { GateStateMachine } from "./gate_state_machine.ts";

/** Asks a condition that may be async, with at most one test in flight. */
export class ConditionEvaluator {
  /** The last error that `retryIf` allowed. */
  lastFailure: Failure | undefined;
  /** The async test under way. It never rejects. */
  flight: Promise<void> | undefined;

  readonly #hold: GateStateMachine;
  readonly #condition: () => unknown;
  readonly #retryIf: ((error: unknown) => unknown) | undefined;
  #mayBeAsync: boolean;
  /** Tells the calls that an async condition makes from all others. */
  #marker: AsyncMarker | undefined;
  #onStack = false;
  /** Something came during the flight, so one more test follows it. */
  #wanted = false;
  /** The flight is such a further test. */
  #followsAnother = false;

  constructor(
    hold: GateStateMachine,
    condition: () => unknown,
    mayBeAsync: boolean,
    retryIf: ((error: unknown) => unknown) | undefined,
  ) {
    this.#hold = hold;
    this.#condition = condition;
    this.#mayBeAsync = mayBeAsync;
    this.#retryIf = retryIf;
  }

  holds(forCall: boolean): boolean {
    if (this.#onStack || (forCall && this.#mayBeOwnCall())) return false;
    if (this.flight) {
      this.#wanted = true;
      return false;
    }
    let verdict: unknown;
    try {
      this.#onStack = true;
      if (this.#mayBeAsync) this.#marker ??= AsyncMarker.create();
      verdict = this.#marker
        ? this.#marker.run(() => this.#ask())
        : this.#ask();
    } finally {
      this.#onStack = false;
      this.#mayBeAsync = isThenable(verdict);
      if (!this.#mayBeAsync) this.#unmark();
    }
    if (!isThenable(verdict)) return Boolean(verdict);
    this.#follow(verdict);
    return false;
  }

  /** Forgets the spell that has ended, whose test may never answer. */
  reset(): void {
    this.flight = this.lastFailure = undefined;
    this.#wanted = this.#followsAnother = false;
    this.#unmark();
  }

  // With no async context to go by, a call may ask for one more test, not two.
  #mayBeOwnCall(): boolean {
    return this.#marker
      ? this.#marker.isInsideRun
      : this.#followsAnother && this.flight !== undefined;
  }

  #unmark(): void {
    this.#marker?.release();
    this.#marker = undefined;
  }

  #ask(): unknown {
    try {
      const verdict = this.#condition();
      return isThenable(verdict)
        ? Promise.resolve(verdict).catch((error) => this.#excuse(error))
        : verdict;
    } catch (error) {
      return this.#excuse(error);
    }
  }

  #excuse(error: unknown): unknown {
    const retryIf = this.#retryIf;
    return andThen(retryIf?.(error), (notYet) => {
      if (!notYet) throw error;
      this.lastFailure = { cause: error };
      return false;
    });
  }

  #follow(verdict: PromiseLike<unknown>): void {
    const land = (next: () => void) => {
      if (this.flight !== flight) return;
      this.flight = undefined;
      this.#followsAnother = this.#wanted;
      this.#wanted = false;
      next();
    };
    const flight: Promise<void> = this.flight = Promise.resolve(verdict).then(
      (holds) =>
        land(() => {
          if (holds) this.#hold.open();
          else if (this.#followsAnother) this.#hold.test();
        }),
      (error) => land(() => this.#hold.fail(error)),
    );
  }
}
