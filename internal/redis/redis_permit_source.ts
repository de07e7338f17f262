import { abortablePromise } from "../core/abort.ts";
import type { Permit } from "../core/rate_window.ts";
import { clearTimer, startTimer } from "../runtime/timer.ts";
import type { LimiterConfig } from "../limiter/options.ts";
import { RecoveringTimerSet } from "../limiter/timer_recovery.ts";
import type { PermitSource, QueueView } from "../limiter/permit_source.ts";
import { type SyncListener, SyncLoop } from "./sync_loop.ts";
import type { RedisConfig } from "./options.ts";
import {
  type Answer,
  type Event,
  type Grant,
  ScriptProtocol,
} from "./protocol.ts";

const MOST_ASKS = 128;

/**
 * The room of a limiter whose quota is in Redis. Always true:
 *
 * - A task starts only on a grant. A grant is for whichever task is first when it
 *   arrives, and is refunded if that one cannot use it.
 * - The methods only record what has happened. `attend`, which follows each of
 *   them, decides whether to speak to Redis.
 */
export class RedisPermitSource implements PermitSource, SyncListener {
  readonly timers: readonly RecoveringTimerSet[];
  readonly #settings: RedisConfig;
  readonly #callers: QueueView;
  readonly #store: ScriptProtocol;
  readonly #link: SyncLoop;
  readonly #nextAsk = new RecoveringTimerSet();
  readonly #nextRenewal = new RecoveringTimerSet();
  readonly #running = new Set<Grant>();
  readonly #onWritten = new Set<() => void>();
  #grants: Grant[] = [];
  /** Those of the latest exchange. */
  #asks: number[] = [];
  /** What this process stands in Redis's line for. */
  #deniedCost: number | undefined;
  #config!: LimiterConfig;
  #askedUpTo = 0;
  #deniedUpTo = 0;
  #hasNews = false;
  #mustRenew = false;
  /** A pause or an update has come since the latest exchange began. */
  #isOutdated = false;
  #closed = false;

  constructor(settings: RedisConfig, callers: QueueView) {
    this.#settings = settings;
    this.#callers = callers;
    this.#store = new ScriptProtocol(settings);
    this.#link = new SyncLoop(settings, this);
    this.timers = [this.#nextAsk, this.#nextRenewal, ...this.#link.timers];
  }

  canAcquire(cost: number): boolean {
    return !this.#isOutdated && cost <= (this.#grants[0]?.cost ?? -1);
  }

  acquire(cost: number): Permit {
    const grant = this.#grants.shift()!;
    const charge = (cost: number) => {
      if (cost === grant.cost) return;
      grant.cost = cost;
      this.#note({ kind: "charge", ...grant });
    };
    const end = () => {
      this.#running.delete(grant);
      this.#note({ kind: "finish", ...grant });
    };
    this.#running.add(grant);
    charge(cost);
    return { charge, release: end };
  }

  isUpToDateFor(sequenceNumber: number): boolean {
    if (sequenceNumber >= this.#askedUpTo) this.#hasNews = true;
    return sequenceNumber < this.#deniedUpTo;
  }

  recoverLostTimers(): number {
    const { rates } = this.#config;
    return Math.min(
      ...this.timers.map((set) => set.fireOverdue()),
      ...rates.map(({ per }) => per),
    );
  }

  pause(ms: number): void {
    this.#isOutdated = true;
    this.#note({ kind: "pause", ms });
  }

  resume(): void {
    this.#note({ kind: "resume" });
  }

  update(config: LimiterConfig): void {
    this.#config = config;
    this.#isOutdated = true;
    this.#hasNews ||= this.hasCallers;
  }

  close(): void {
    this.#closed = true;
    this.#nextAsk.clear();
    this.#nextRenewal.clear();
    this.#link.close();
  }

  onStateChange(): void {
    this.#syncIfNeeded();
    for (const set of this.timers) {
      set.setWaitingTaskCount(this.#callers.pendingCount);
    }
  }

  #syncIfNeeded(): void {
    const { headCost } = this.#callers;
    this.#keepLeases();
    if (headCost !== undefined && this.canAcquire(headCost)) return;
    for (const grant of this.#grants.splice(0)) {
      this.#note({ kind: "refund", ...grant });
    }
    // Once closed, no timer would end the wait for an answer that never comes.
    if (!this.#link.isFree && !(this.#closed && this.#hasNews)) return;
    if (this.#hasNews || headCost !== this.#deniedCost) this.#link.begin();
    else for (const done of this.#onWritten) done();
  }

  /** Resolves once Redis knows all, or has had `outage` to learn it. */
  written(signal: AbortSignal | undefined): Promise<void> {
    return abortablePromise(signal, (done) => {
      const timer = startTimer(this.#settings.outage, done);
      this.#onWritten.add(done);
      Promise.resolve().then(() => this.goOn());
      return () => {
        clearTimer(timer);
        this.#onWritten.delete(done);
      };
    });
  }

  get hasCallers(): boolean {
    return this.#callers.pendingCount > 0;
  }

  exchange(): Promise<Answer> {
    const bounds = this.#config;
    const asks = this.#callers.peekCosts(Math.min(MOST_ASKS, bounds.limit + 1));
    const holds = this.#mustRenew ? [...this.#running] : [];
    this.#asks = asks;
    this.#askedUpTo = this.#callers.nextSequenceNumber;
    this.#deniedCost = undefined;
    this.#hasNews = this.#mustRenew = this.#isOutdated = false;
    this.#nextAsk.clear();
    return this.#store.exchange({ bounds, asks, holds });
  }

  answered({ grants, wait }: Answer): void {
    this.#grants = grants;
    this.#deniedCost = this.#asks[grants.length];
    if (this.#deniedCost === undefined || this.#closed) return;
    this.#nextAsk.add(wait, () => {
      this.#hasNews = true;
      this.goOn();
    });
    this.#endTrial();
  }

  failed(): void {
    this.#endTrial();
  }

  askAgain(): void {
    this.#hasNews = this.#mustRenew = true;
  }

  gaveUp(error: Error): void {
    this.#hasNews = false;
    this.#callers.clear(error);
  }

  goOn(): void {
    this.#callers.dispatch();
  }

  #note(event: Event): void {
    this.#store.note(event);
    this.#hasNews = true;
  }

  #keepLeases(): void {
    if (this.#running.size === 0) this.#nextRenewal.clear();
    else if (this.#nextRenewal.isEmpty && !this.#closed) {
      this.#nextRenewal.add(this.#settings.renewal, () => {
        this.askAgain();
        this.goOn();
      });
    }
  }

  #endTrial(): void {
    this.#deniedUpTo = this.#askedUpTo;
  }
}
