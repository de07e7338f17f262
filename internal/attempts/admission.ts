import { subscribeToAbort, unsubscribeFromAbort } from "../core/abort.ts";
import type { Place } from "../core/limiter_types.ts";
import { abortReasonOf } from "../runtime/host.ts";
import type { Failure } from "../core/outcome.ts";
import type { CancellableContext, TaskContext } from "../core/context.ts";
import type { AttemptConfig } from "./config.ts";

/** Gives a place back, and tells the limiter how the attempt went. */
export type Leave = (failure: Failure | undefined, value: unknown) => void;

/**
 * Asks the limiter for a place. `begin` is called when there is one, and
 * `refuse` with whatever the limiter rejects or aborts with, at any time.
 */
export function admit(
  { limiter, cost, priority }: AttemptConfig,
  attempt: CancellableContext,
  begin: (leave: Leave) => void,
  refuse: (reason: unknown) => void,
): void {
  const { signal } = attempt;
  const refusal = { abort: refuse };
  let called = false;
  const task = (context?: TaskContext & { place?: Place }) =>
    new Promise((resolve, reject) => {
      // A limiter of the user's may not heed the signal, or may call twice.
      if (signal.aborted || called) return reject(abortReasonOf(signal));
      called = true;
      const revoked = context?.signal;
      if (!subscribeToAbort(revoked, refusal)) {
        return reject(abortReasonOf(revoked!));
      }
      if (context?.place) Object.assign(attempt, { place: context.place });
      begin((failure, value) => {
        unsubscribeFromAbort(revoked, refusal);
        if (failure) reject(failure.cause);
        else resolve(value);
      });
    });
  const options = { signal, cost, ...priority !== undefined && { priority } };
  new Promise((done) => done(limiter!.run(task, options))).catch(refuse);
}
