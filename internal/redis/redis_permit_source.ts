import type { Permit } from "../core/rate_window.ts";
import type { LimiterConfig } from "../limiter/options.ts";
import type { PermitSource, QueueView } from "../limiter/permit_source.ts";
import { startStopwatch } from "../timers/stopwatch.ts";
import { RecoveringTimerSet } from "../timers/recovering_timer_set.ts";
import { dataLossError, leaseExpiredError } from "./errors.ts";
import type { Grant, LimiterEvent } from "./event_outbox.ts";
import { FlushWaiters } from "./flush_waiters.ts";
import { GrantBuffer } from "./grant_buffer.ts";
import { LeaseTracker } from "./lease_tracker.ts";
import type { RedisConfig } from "./options.ts";
import { capToOneYear } from "./protocol.ts";
import { SyncClient, type SyncResult } from "./sync_client.ts";
import { SYNC_HEARTBEAT_MS, type SyncListener, SyncLoop } from "./sync_loop.ts";

const MAX_PERMITS_PER_SYNC = 128;

/**
 * Enforces a limiter's limits across processes, in Redis. Invariants:
 *
 * - A task starts only on a grant from Redis. Grants that the head of the queue
 *   cannot use at once are refunded.
 * - Methods only record what has happened. `afterSchedulerEvent`, which follows each
 *   of them, decides whether to contact Redis.
 */
export class RedisPermitSource implements PermitSource, SyncListener {
  readonly #config: RedisConfig;
  readonly #queue: QueueView;
  readonly #client: SyncClient;
  readonly #loop: SyncLoop;
  readonly #leaseTracker: LeaseTracker;
  readonly #flushWaiters: FlushWaiters;
  readonly #grants = new GrantBuffer();
  readonly #pollTimer: RecoveringTimerSet;
  readonly #timerSets: readonly RecoveringTimerSet[];
  /** The cost of the task for which this process waits in Redis's line. */
  #deniedCost: number | undefined;
  /** True from a request for permits until a sync that requests none has succeeded. */
  #mayHoldTicketOrGrants = false;
  /** Tasks with lower sequence numbers had arrived when the last sync was sent. */
  #firstUnsentSequenceNumber = 0;
  /** Tasks with lower sequence numbers had arrived before the last denial. */
  #firstUncheckedSequenceNumber = 0;
  /** By this process's wall clock, and so used only for `retentionMs`. */
  #retainStartsUntil = 0;
  #retainPauseUntil = 0;

  constructor(config: RedisConfig, queue: QueueView) {
    this.#config = config;
    this.#queue = queue;
    this.#client = new SyncClient(config);
    this.#loop = new SyncLoop(config, queue.context, this);
    this.#pollTimer = new RecoveringTimerSet(queue.context);
    this.#leaseTracker = new LeaseTracker(config, queue.context);
    this.#flushWaiters = new FlushWaiters(config.outage);
    this.#timerSets = [
      this.#pollTimer,
      this.#leaseTracker.renewalTimer,
      ...this.#loop.timerSets,
    ];
  }

  // What the scheduler calls.

  get retentionMs(): number {
    const until = Math.max(this.#retainStartsUntil, this.#retainPauseUntil);
    return Math.max(until - Date.now(), 0);
  }

  canAcquire(cost: number): boolean {
    return this.#grants.hasUsableGrant(cost);
  }

  acquire(cost: number): Permit {
    const grant = this.#grants.take();
    const charge = (cost: number) => {
      if (cost === grant.cost) return;
      grant.cost = cost;
      this.#record({ kind: "charge", grant });
    };
    const release = () => {
      this.#record({ kind: "finish", grant });
      this.#reportExpiredLeases([grant]);
      this.#leaseTracker.remove(grant);
      this.#retainStartsUntil = Date.now() + this.#client.longestWindowMs;
    };
    this.#leaseTracker.add(grant, this.#grants.grantAgeMs);
    charge(cost);
    return { charge, release };
  }

  isUpToDateFor(sequenceNumber: number): boolean {
    if (sequenceNumber >= this.#firstUnsentSequenceNumber) {
      this.#loop.requestSync();
    }
    // A denial says nothing about a cheaper task that has become the head since.
    if ((this.#queue.headCost ?? 0) < (this.#deniedCost ?? 0)) {
      this.#firstUncheckedSequenceNumber = 0;
    }
    return this.#grants.isEmpty &&
      sequenceNumber < this.#firstUncheckedSequenceNumber;
  }

  pause(ms: number): void {
    const ageMs = startStopwatch();
    this.#retainPauseUntil = Math.max(this.#retainPauseUntil, Date.now() + ms);
    this.#grants.onPause(ms, ageMs);
    this.#record({ kind: "pause", ms: capToOneYear(ms), ageMs });
  }

  resume(): void {
    this.#retainPauseUntil = 0;
    this.#grants.onResume();
    this.#record({ kind: "resume", ageMs: startStopwatch() });
  }

  update(config: LimiterConfig): void {
    const hasChanged = this.#client.setLimits(config);
    if (!hasChanged) return;
    this.#grants.onLimitsChanged();
    if (this.hasWaitingTasks) this.#loop.requestSync();
  }

  afterSchedulerEvent(): void {
    const { headCost, pendingCount } = this.#queue;
    if (!this.#loop.isClosed) {
      this.#leaseTracker.updateTimer(() => this.#syncSoon());
    }
    const isHeadAboutToStart = headCost !== undefined &&
      this.canAcquire(headCost);
    if (!isHeadAboutToStart) {
      this.#refundUnusedGrants();
      this.#startSyncIfNeeded();
    }
    for (const timerSet of this.#timerSets) {
      timerSet.setWaitingTaskCount(pendingCount);
    }
    this.#flushWaiters.resolveFinished();
  }

  recoverLostTimers(): number {
    this.#loop.resendIfSenderEnded();
    const dueTimes = this.#timerSets.map((timerSet) => timerSet.fireOverdue());
    return Math.min(...dueTimes, SYNC_HEARTBEAT_MS);
  }

  close(): void {
    this.#pollTimer.clear();
    this.#leaseTracker.renewalTimer.clear();
    this.#loop.close();
  }

  // What `redisLimiter` calls.

  /** Resolves once Redis has everything that there was to send at this call. */
  flush(signal: AbortSignal | undefined): Promise<void> {
    const { outbox } = this.#client;
    const eventCount = outbox.addedCount;
    return this.#waitUntilIdleOr(
      signal,
      () =>
        outbox.acknowledgedCount >= eventCount &&
        (this.hasWaitingTasks || !this.#mayHoldTicketOrGrants),
    );
  }

  /** Resolves once there is nothing left to send. */
  waitUntilSynced(signal: AbortSignal | undefined): Promise<void> {
    return this.#waitUntilIdleOr(signal, () => false);
  }

  // What the sync loop calls.

  get hasWaitingTasks(): boolean {
    return this.#queue.pendingCount > 0;
  }

  sync(onProgress: () => void): Promise<SyncResult> {
    // One more than can be granted, so that a denial shows that the limit is reached.
    const count = Math.min(
      this.#client.concurrencyLimit + 1,
      MAX_PERMITS_PER_SYNC,
    );
    const costs = this.#queue.peekCosts(count);
    this.#firstUnsentSequenceNumber = this.#queue.nextSequenceNumber;
    this.#mayHoldTicketOrGrants ||= costs.length > 0;
    this.#deniedCost = undefined;
    this.#grants.onRequestSent();
    this.#pollTimer.clear();
    const renewedGrants = this.#leaseTracker.takeDue();
    const { runningCount } = this.#queue;
    return this.#client.sync(
      { costs, renewedGrants, runningCount },
      onProgress,
    );
  }

  onSyncSucceeded(result: SyncResult): void {
    this.#client.accept(result);
    if (result.wasStale) return this.#renewSoon();
    this.#grants.onReply(result);
    this.#deniedCost = result.deniedCost;
    this.#mayHoldTicketOrGrants = !this.#grants.isEmpty ||
      result.deniedCost !== undefined;
    if (result.deniedCost !== undefined && !this.#loop.isClosed) {
      this.#firstUncheckedSequenceNumber = this.#firstUnsentSequenceNumber;
      this.#pollTimer.add(result.retryAfterMs, () => this.#syncSoon());
    }
    if (this.#client.isNewDataLoss(result)) {
      this.#leaseTracker.isRenewalDue = true;
      this.#loop.report(dataLossError(this.#config));
    } else this.#reportExpiredLeases(result.renewedGrants);
    this.#leaseTracker.onRenewed(result);
  }

  onSyncFailed(): void {
    this.#firstUncheckedSequenceNumber = this.#firstUnsentSequenceNumber;
    this.#leaseTracker.isRenewalDue = true;
    // A closed limiter tries nothing twice, and its leases expire by themselves.
    if (this.#loop.isClosed) this.#client.outbox.removeSent();
  }

  onUnavailable(error: Error): void {
    this.#queue.clear(error);
  }

  dispatch(): void {
    this.#queue.dispatch();
  }

  #record(event: LimiterEvent): void {
    this.#client.outbox.add(event);
    this.#loop.requestSync();
  }

  #syncSoon(): void {
    this.#loop.requestSync();
    this.dispatch();
  }

  #renewSoon(): void {
    this.#leaseTracker.isRenewalDue = true;
    this.#loop.requestSync();
  }

  #refundUnusedGrants(): void {
    for (const grant of this.#grants.drain()) {
      this.#record({ kind: "refund", grant });
      // Redis's denial counted this grant, so it no longer shows a lack of capacity.
      this.#firstUncheckedSequenceNumber = 0;
    }
  }

  #startSyncIfNeeded(): void {
    if (!this.#loop.isBusy) {
      if (this.#queue.headCost !== this.#deniedCost) this.#loop.requestSync();
      this.#loop.startIfRequested();
    } else if (this.#loop.isClosed && this.#client.outbox.isMostlyUnsent) {
      // With no timers, a closed limiter cannot time out a reply, so it sends
      // without waiting. Doing so only as the events double keeps the total linear.
      this.#loop.startIfRequested();
    }
  }

  #reportExpiredLeases(grants: Grant[]): void {
    const hasLimit = this.#client.concurrencyLimit !== Infinity;
    const mayBreakLimit = (grant: Grant) =>
      this.#leaseTracker.hasExpired(grant) &&
      (hasLimit || grant.windows.some(({ fromEnd }) => fromEnd));
    if (grants.some(mayBreakLimit)) {
      this.#loop.report(leaseExpiredError(this.#config));
    }
  }

  #waitUntilIdleOr(
    signal: AbortSignal | undefined,
    isDone: () => boolean,
  ): Promise<void> {
    const { outbox } = this.#client;
    // After an outage, the events that are left wait for a reason to try again.
    if (outbox.acknowledgedCount < outbox.addedCount && !this.#loop.isBusy) {
      this.#loop.requestSync();
    }
    Promise.resolve().then(() => this.dispatch());
    return this.#flushWaiters.add(
      signal,
      () => this.#loop.hasNothingToSend || isDone(),
    );
  }
}
