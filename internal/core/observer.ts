// The engines report to the observer, which exists only while `observe` has a
// listener. Events are built elsewhere, so a bundle without `observe` lacks that.
import type { CircuitState } from "./breaker_types.ts";
import type { AttemptEnd, CallEnd } from "./endings.ts";
import type { Failure } from "./outcome.ts";

/** Follows one call of an attempt loop. */
export interface CallObserver {
  onWait(ms: number): void;
  onAttemptStart(): void;
  onAttemptEnd(end: AttemptEnd): void;
  onCallEnd(end: CallEnd): void;
}

/** Is called once: when the task starts, or with the reason why it never will. */
export type TaskObserver = (rejection?: Failure) => void;

/** Each `name` is the option of that name. */
export interface Observer {
  observeCall(name: string | undefined): CallObserver;
  observeTask(name: string | undefined): TaskObserver;
  onPause(name: string | undefined, ms: number): void;
  onBreakerChange(
    name: string | undefined,
    state: CircuitState,
    openedBy: AttemptEnd | undefined,
  ): void;
}

export let observer: Observer | undefined;

export function setObserver(newObserver: Observer | undefined): void {
  observer = newObserver;
}
