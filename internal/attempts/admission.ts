import { unwatch, watch } from "../core/abort.ts";
import type { Failure } from "../core/outcome.ts";
import type { TaskContext, Work } from "../core/work.ts";
import type { Policy } from "./policy.ts";

/** Gives a place back, and tells the limiter how the attempt went. */
export type Leave = (failure?: Failure, value?: unknown) => void;

/** The places that attempts hold, abandoned ones included. */
export const places: WeakMap<Work, Leave> = new WeakMap();

/**
 * Asks the limiter for a place. `begin` is called when there is one, and
 * `refuse` with whatever the limiter rejects or aborts with, at any time.
 */
export function admit(
  { extras: { limiter, cost } }: Policy,
  attempt: Work,
  begin: () => void,
  refuse: (reason: unknown) => void,
): void {
  const { signal } = attempt;
  const refusal = { abort: refuse };
  const task = (context?: TaskContext) =>
    new Promise((resolve, reject) => {
      // A limiter of the user's may not heed the signal, or may call twice.
      if (signal.aborted || places.has(attempt)) return reject(signal.reason);
      const revoked = context?.signal;
      places.set(attempt, (failure, value) => {
        unwatch(revoked, refusal);
        if (failure) reject(failure.cause);
        else resolve(value);
      });
      if (watch(revoked, refusal)) begin();
      else reject(revoked!.reason);
    });
  new Promise((done) => done(limiter!.run(task, { signal, cost }))).catch(
    refuse,
  );
}
