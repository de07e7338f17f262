import { abortablePromise } from "../core/abort.ts";
import { TimerSet } from "../timers/timer_set.ts";
import { addFreezeProofTimer } from "../timers/freeze_proof_timer.ts";

/** The calls of `flush` and `idle` that wait for writes to reach Redis. */
export class FlushWaiters {
  readonly #timeoutMs: number;
  readonly #conditionsByResolve = new Map<() => void, () => boolean>();

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /** Resolves once `resolveFinished` finds the condition true, or at the timeout. */
  add(
    signal: AbortSignal | undefined,
    isFinished: () => boolean,
  ): Promise<void> {
    return abortablePromise(signal, (resolve) => {
      const timeout = new TimerSet((error) => {
        throw error;
      });
      addFreezeProofTimer(timeout, this.#timeoutMs, resolve);
      this.#conditionsByResolve.set(resolve, isFinished);
      return () => {
        timeout.clear();
        this.#conditionsByResolve.delete(resolve);
      };
    });
  }

  resolveFinished(): void {
    for (const [resolve, isFinished] of this.#conditionsByResolve) {
      if (isFinished()) resolve();
    }
  }
}
