import type { CircuitState } from "../core/breaker_types.ts";
import { type AttemptEnd, errorOf } from "../core/endings.ts";
import type { CallObserver, Observer, TaskObserver } from "../core/observer.ts";
import { reportIfThrows } from "../core/outcome.ts";
import { type AsyncContext, captureContext } from "../runtime/async_context.ts";
import { isRequestScoped } from "../runtime/host.ts";
import type { ObservedEvent } from "./types.ts";

export type Listener = (event: ObservedEvent) => unknown;

const ATTEMPT_OUTCOMES = {
  success: "success",
  unmet: "failure",
  error: "failure",
  timeout: "timeout",
  deadline: "timeout",
  aborted: "aborted",
  rejected: "aborted",
} as const satisfies Record<AttemptEnd["kind"], string>;

/** The wall clock, which fake timers replace, may have been set back. */
function msSince(startedAt: number): number {
  return Math.max(Date.now() - startedAt, 0);
}

/** A refusal can come from a limiter's timer, or from another caller's code. */
function captureCaller(): AsyncContext | undefined {
  // On Workers, one request cannot enter the context of another.
  return isRequestScoped() ? undefined : captureContext();
}

/**
 * Turns what the engines report into events, and passes them to the listeners.
 * Once its last listener has gone it is never used again, so the calls that it
 * still follows stay silent.
 */
export class EventPublisher implements Observer {
  /** Each entry is an object of its own, as a function may be added twice. */
  readonly subscriptions = new Set<{ listener: Listener }>();

  observeCall(name: string | undefined): CallObserver {
    const caller = captureCaller();
    const startedAt = Date.now();
    let attemptStartedAt = startedAt;
    let attempt = 0;
    let waitedMs = 0;
    let status: number | undefined;
    return {
      onWait(ms) {
        waitedMs = ms;
      },
      onAttemptStart: () => {
        attempt++;
        if (this.subscriptions.size > 0) attemptStartedAt = Date.now();
      },
      onAttemptEnd: (end) => {
        status = end.status;
        this.#emit(caller, () => ({
          type: "attempt",
          name,
          attempt,
          ms: msSince(attemptStartedAt),
          waitedMs,
          outcome: ATTEMPT_OUTCOMES[end.kind],
          error: errorOf(end),
          ...status !== undefined && { status },
        }));
      },
      onCallEnd: ({ kind, failure }) =>
        this.#emit(caller, () => ({
          type: "call",
          name,
          attempts: attempt,
          ms: msSince(startedAt),
          outcome: kind,
          error: failure?.cause,
          ...status !== undefined && { status },
        })),
    };
  }

  observeTask(name: string | undefined): TaskObserver {
    const caller = captureCaller();
    const queuedAt = Date.now();
    return (rejection) =>
      this.#emit(caller, () => ({
        type: "task",
        name,
        queuedMs: msSince(queuedAt),
        outcome: rejection ? "rejected" : "started",
        error: rejection?.cause,
      }));
  }

  onPause(name: string | undefined, ms: number): void {
    this.#deliver({ type: "pause", name, ms });
  }

  onBreakerChange(
    name: string | undefined,
    state: CircuitState,
    openedBy: AttemptEnd | undefined,
  ): void {
    const error = openedBy && errorOf(openedBy);
    this.#deliver({ type: "breaker", name, state, error });
  }

  #emit(caller: AsyncContext | undefined, build: () => ObservedEvent): void {
    if (this.subscriptions.size === 0) return;
    if (caller) caller.runInAsyncScope(() => this.#deliver(build()));
    else this.#deliver(build());
  }

  /** A listener that is added or removed meanwhile does not get the event. */
  #deliver(event: ObservedEvent): void {
    for (const subscription of [...this.subscriptions]) {
      const { listener } = subscription;
      if (this.subscriptions.has(subscription)) {
        reportIfThrows(() => listener(event));
      }
    }
  }
}
