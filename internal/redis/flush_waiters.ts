import { abortablePromise } from "../core/abort.ts";
import { TimerSet } from "../timers/timer_set.ts";
import { addFreezeProofTimer } from "../timers/freeze_proof_timer.ts";
import type { Failure } from "../core/outcome.ts";
import { runSoon } from "../runtime/host.ts";

/** The calls of `flush` and `idle` that wait for writes to reach Redis. */
export class FlushWaiters {
  readonly #timeoutMs: number;
  readonly #conditionsByResolve = new Map<() => void, () => boolean>();

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /**
   * Resolves once `resolveFinished` finds the condition true, or at the timeout.
   * Rejects if a timer cannot be set, as at the cap on Workers.
   */
  async add(
    signal: AbortSignal | undefined,
    isFinished: () => boolean,
  ): Promise<void> {
    let timerFailure: Failure | undefined;
    await abortablePromise(signal, (resolve) => {
      const timeout = new TimerSet((cause) => {
        timerFailure = { cause };
        runSoon(resolve);
      });
      addFreezeProofTimer(timeout, this.#timeoutMs, resolve);
      this.#conditionsByResolve.set(resolve, isFinished);
      return () => {
        timeout.clear();
        this.#conditionsByResolve.delete(resolve);
      };
    });
    if (timerFailure) throw timerFailure.cause;
  }

  resolveFinished(): void {
    for (const [resolve, isFinished] of this.#conditionsByResolve) {
      if (isFinished()) resolve();
    }
  }
}
