import type { Stopwatch } from "../timers/stopwatch.ts";
import { RecoveringTimerSet } from "../timers/recovering_timer_set.ts";
import type { Grant } from "./event_outbox.ts";
import type { RedisConfig } from "./options.ts";
import type { SyncResult } from "./sync_client.ts";
import type { AsyncContext } from "../runtime/async_context.ts";

/** Schedules the lease renewals of running tasks, and notices leases that expired. */
export class LeaseTracker {
  readonly renewalTimer: RecoveringTimerSet;
  isRenewalDue = false;
  readonly #config: RedisConfig;
  readonly #msSinceRenewal = new Map<Grant, Stopwatch>();

  constructor(config: RedisConfig, context: AsyncContext) {
    this.renewalTimer = new RecoveringTimerSet(context);
    this.#config = config;
  }

  add(grant: Grant, ageMs: Stopwatch): void {
    this.#msSinceRenewal.set(grant, ageMs);
  }

  remove(grant: Grant): void {
    this.#msSinceRenewal.delete(grant);
  }

  hasExpired(grant: Grant): boolean {
    return (this.#msSinceRenewal.get(grant)?.() ?? 0) > this.#config.lease;
  }

  /** Keeps the renewal timer running for exactly as long as any task runs. */
  updateTimer(onRenewalDue: () => void): void {
    if (this.#msSinceRenewal.size === 0) this.renewalTimer.clear();
    else if (this.renewalTimer.isEmpty) {
      this.renewalTimer.add(this.#config.renewalIntervalMs, () => {
        this.isRenewalDue = true;
        onRenewalDue();
      });
    }
  }

  /** Returns the grants that the next sync has to renew. */
  takeDue(): Grant[] {
    const due = this.isRenewalDue ? [...this.#msSinceRenewal.keys()] : [];
    this.isRenewalDue = false;
    return due;
  }

  onRenewed({ renewedGrants, msSinceSent }: SyncResult): void {
    for (const grant of renewedGrants) {
      if (this.#msSinceRenewal.has(grant)) this.add(grant, msSinceSent);
    }
  }
}
