import { CircuitOpenError } from "../../circuit_open_error.ts";
import type {
  Circuit,
  CircuitState,
  ReportAttempt,
} from "../core/breaker_types.ts";
import type { AttemptEnd, Verdict } from "../core/endings.ts";
import { callHook } from "../core/outcome.ts";
import { FailureWindow } from "./failure_window.ts";
import type { BreakerConfig } from "./options.ts";
import { verdictOf } from "./verdict.ts";
import { observer } from "../core/observer.ts";

/** A time during which calls are refused. It begins at `startedAt`. */
interface Cooldown {
  startedAt: number;
}

type State =
  | { kind: "closed"; outcomes: FailureWindow }
  | { kind: "open"; cooldown: Cooldown }
  /** The cooldown is that of the latest trial, while it is in flight. */
  | { kind: "half-open"; cooldown: Cooldown | undefined };

/**
 * The state of one circuit breaker.
 *
 * | State     | Refuses a call          | Next state                            |
 * | --------- | ----------------------- | ------------------------------------- |
 * | closed    | never                   | open, at the threshold of failures    |
 * | open      | during the cooldown     | half-open, when a trial starts        |
 * | half-open | during a trial, for one | closed after a success, or open after |
 * |           | cooldown at most        | a failure                             |
 *
 * Each change of state creates a new `State`. An attempt remembers the one in
 * which it began, and its outcome counts only if that is still the current one.
 * There are no timers: the clock is read when a call or `state` needs it.
 */
export class BreakerStateMachine implements Circuit {
  readonly #config: BreakerConfig;
  #state: State;

  constructor(config: BreakerConfig) {
    this.#config = config;
    this.#state = this.#newClosedState();
  }

  get state(): CircuitState {
    const { kind } = this.#state;
    return kind === "open" && this.#remainingMs() <= 0 ? "half-open" : kind;
  }

  reset(): void {
    this.#enter(this.#newClosedState());
  }

  refusal(afterMs: number): Error | undefined {
    // A trial that is in flight may well have closed the breaker by then.
    if (afterMs > 0 && this.#state.kind === "half-open") return undefined;
    const remainingMs = this.#remainingMs();
    if (remainingMs <= afterMs) return undefined;
    return new CircuitOpenError(this.#config.name, remainingMs);
  }

  admit(hasQueued: boolean): ReportAttempt {
    let state = this.#state;
    let trial: Cooldown | undefined;
    if (state.kind !== "closed") {
      trial = { startedAt: Date.now() };
      if (state.kind === "half-open") state.cooldown = trial;
      else this.#enter(state = { kind: "half-open", cooldown: trial });
    }
    return (end) => {
      if (this.#state !== state) return;
      const verdict = end ? verdictOf(end, hasQueued, this.#config) : "neither";
      // `isFailure` is user code, which may have changed the state.
      if (this.#state === state) this.#record(verdict, end, trial);
    };
  }

  #record(
    verdict: Verdict,
    end: AttemptEnd | undefined,
    trial: Cooldown | undefined,
  ): void {
    const state = this.#state;
    if (verdict === "failure") {
      if (state.kind === "closed" && !state.outcomes.addFailure()) return;
      this.#enter({ kind: "open", cooldown: { startedAt: Date.now() } }, end);
    } else if (state.kind === "closed") {
      if (verdict === "success") state.outcomes.addSuccess();
    } else if (verdict === "success") this.reset();
    // The trial showed nothing, so the next call is one, unless a later trial runs.
    else if (state.cooldown === trial) state.cooldown = undefined;
  }

  /** The time until a call is let through. It is 0 or less if one is now. */
  #remainingMs(): number {
    const cooldown = this.#state.kind !== "closed" && this.#state.cooldown;
    if (!cooldown) return 0;
    const now = Date.now();
    // After the clock has been set back, the cooldown starts again.
    cooldown.startedAt = Math.min(cooldown.startedAt, now);
    return this.#config.cooldown - (now - cooldown.startedAt);
  }

  #newClosedState(): State {
    return { kind: "closed", outcomes: new FailureWindow(this.#config) };
  }

  #enter(state: State, openedBy?: AttemptEnd): void {
    const { kind } = state;
    const previousKind = this.#state.kind;
    this.#state = state;
    if (kind === previousKind) return;
    observer?.onBreakerChange(this.#config.name, kind, openedBy);
    callHook(this.#config.onStateChange, kind, openedBy?.failure?.cause);
  }
}
