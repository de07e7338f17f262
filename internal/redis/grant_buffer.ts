import { startStopwatch, type Stopwatch } from "../timers/stopwatch.ts";
import type { Grant } from "./event_outbox.ts";
import { MAX_EXTRA_DELAY_MS, type SyncResult } from "./sync_client.ts";

/**
 * Holds the grants of the last sync until tasks use them. A grant is for
 * whichever task heads the queue when it arrives. It is unusable if:
 *
 * - a pause that Redis did not know of is still running;
 * - a pause or an update came after it was requested, unless that already voided
 *   the previous grants, because frequent updates must not starve every task;
 * - it is much older than a round trip, as after the process was frozen, because
 *   Redis then counts the task as having started long before it did.
 */
export class GrantBuffer {
  /** Measured from the request, which is the earliest that Redis can have granted. */
  grantAgeMs: Stopwatch = startStopwatch();
  #grants: Grant[] = [];
  #validity: "valid" | "outdated" | "voided" | "immune" = "valid";
  #unsentPauseLeftMs: () => number = () => 0;
  #maxGrantAgeMs = 0;
  /** The first round trip includes connecting, so this starts high. */
  #expectedRoundTripMs = 750;

  get isEmpty(): boolean {
    return this.#grants.length === 0;
  }

  hasUsableGrant(cost: number): boolean {
    const grant = this.#grants[0];
    return grant !== undefined && cost <= grant.cost &&
      this.#validity !== "outdated" && this.#unsentPauseLeftMs() <= 0 &&
      this.grantAgeMs() <= this.#maxGrantAgeMs;
  }

  take(): Grant {
    return this.#grants.shift() as Grant;
  }

  /** Removes and returns the grants that are left. */
  drain(): Grant[] {
    if (this.#validity === "outdated" && !this.isEmpty) {
      this.#validity = "voided";
    }
    return this.#grants.splice(0);
  }

  onRequestSent(): void {
    this.#validity = this.#validity === "voided" ? "immune" : "valid";
    this.#unsentPauseLeftMs = () => 0;
  }

  onReply({ grants, msSinceSent, roundTripMs }: SyncResult): void {
    this.#grants = grants;
    this.grantAgeMs = msSinceSent;
    this.#maxGrantAgeMs = this.#expectedRoundTripMs + MAX_EXTRA_DELAY_MS;
    // This grows in steps, as one long round trip may have been a freeze.
    this.#expectedRoundTripMs = Math.min(roundTripMs, 2 * this.#maxGrantAgeMs);
  }

  onLimitsChanged(): void {
    if (this.#validity === "valid") this.#validity = "outdated";
  }

  onPause(ms: number, ageMs: Stopwatch): void {
    this.onLimitsChanged();
    if (ms > this.#unsentPauseLeftMs()) {
      this.#unsentPauseLeftMs = () => ms - ageMs();
    }
  }

  onResume(): void {
    this.#unsentPauseLeftMs = () => 0;
  }
}
