import type { LimiterConfig } from "../limiter/options.ts";
import { startStopwatch, type Stopwatch } from "../timers/stopwatch.ts";
import { CHECKPOINTING_ID_PREFIX } from "../redis_script/integrity.ts";
import { randomId } from "../runtime/host.ts";
import { EventOutbox, type Grant, type LimiterEvent } from "./event_outbox.ts";
import type { RedisConfig } from "./options.ts";
import {
  capToFinite,
  capToOneYear,
  type EventRecord,
  keysOf,
  parseSyncReply,
  type RootKeyLifetime,
  rootKeyOf,
  type SyncMessage,
  type SyncReply,
  type TaskRecord,
  toWindowSpecs,
  type WindowSpec,
} from "./protocol.ts";
import { ScriptRunner } from "./script_runner.ts";

const MAX_PAUSE_AFTER_LOSS_MS = 60_000;

/** A message or a reply that is delayed by more than this is not acted on. */
export const MAX_EXTRA_DELAY_MS = 250;

interface SyncRequest {
  /** A permit is requested for each. */
  costs: number[];
  renewedGrants: Grant[];
  runningCount: number;
}

/** The outcome of one sync. Nothing in it counts until it has been accepted. */
export interface SyncResult extends SyncReply {
  syncNumber: number;
  grants: Grant[];
  /** The cost of the first task that got no grant, if there was one. */
  deniedCost: number | undefined;
  renewedGrants: Grant[];
  msSinceSent: Stopwatch;
  roundTripMs: number;
}

/** Builds this process's messages, and remembers what Redis last replied. */
export class SyncClient {
  readonly outbox = new EventOutbox();
  concurrencyLimit = Infinity;
  windows: WindowSpec[] = [];

  readonly #config: RedisConfig;
  readonly #rootKey: string;
  readonly #scriptRunner: ScriptRunner;
  readonly #removedWindows = new Map<string, WindowSpec>();
  #processId: string | undefined;
  #syncCount = 0;
  #lastAcceptedSyncNumber = 0;
  #knownRoot: RootKeyLifetime | undefined;
  /** A loss of data up to this time has been reported, or is too old to matter. */
  #lossReportedUpTo: number | undefined;
  /** Returns the latest time of Redis at which a message sent now is not stale. */
  #messageDeadline: () => number = () => 0;

  constructor(config: RedisConfig) {
    this.#config = config;
    this.#rootKey = rootKeyOf(config.key);
    this.#scriptRunner = new ScriptRunner(config.send, this.#rootKey);
  }

  get longestWindowMs(): number {
    return Math.max(0, ...this.windows.map(({ per }) => per));
  }

  /** Returns whether anything that concerns Redis has changed. */
  setLimits({ limit, rates }: LimiterConfig): boolean {
    const windows = toWindowSpecs(rates);
    const haveWindowsChanged =
      JSON.stringify(windows) !== JSON.stringify(this.windows);
    const hasLimitChanged = limit !== this.concurrencyLimit;
    this.concurrencyLimit = limit;
    if (!haveWindowsChanged) return hasLimitChanged;
    for (const window of this.windows) {
      this.#removedWindows.set(window.name, { ...window, isRemoved: true });
    }
    for (const { name } of windows) this.#removedWindows.delete(name);
    this.windows = windows;
    return true;
  }

  /** Sends the outbox, renews leases, and requests a permit for each cost. */
  async sync(
    request: SyncRequest,
    onProgress: () => void,
  ): Promise<SyncResult> {
    const { costs, renewedGrants } = request;
    const { windows } = this;
    const message = this.#createMessage(request);
    const msSinceSent = startStopwatch();
    const reply = await this.#scriptRunner.run({
      keys: keysOf(this.#rootKey, message),
      argument: JSON.stringify(message),
      parseReply: (reply) => parseSyncReply(reply, message),
      onProgress,
    });
    const grants = costs.slice(0, reply.grantedCount).map((cost, index) => ({
      id: `${message.process}:${message.number}:${index + 1}`,
      cost,
      windows,
    }));
    return {
      ...reply,
      syncNumber: message.number,
      grants,
      deniedCost: costs[grants.length],
      renewedGrants,
      msSinceSent,
      roundTripMs: msSinceSent(),
    };
  }

  /** Only the latest sync may be accepted. The next one undoes any other's grants. */
  accept(result: SyncResult): void {
    const { serverTime, wasStale, roundTripMs } = result;
    const msSinceReply = startStopwatch();
    // On a link that is always slow, every message would otherwise be stale.
    const allowedDelayMs = MAX_EXTRA_DELAY_MS + (wasStale ? roundTripMs : 0);
    this.#messageDeadline = () => serverTime + msSinceReply() + allowedDelayMs;
    if (wasStale) return;
    this.outbox.removeSent();
    this.#lastAcceptedSyncNumber = result.syncNumber;
    this.#knownRoot = result.root ?? this.#knownRoot;
  }

  /** Returns true once for each loss of data. */
  isNewDataLoss({ dataLostAt, serverTime }: SyncResult): boolean {
    this.#lossReportedUpTo ??= Math.max(
      serverTime - MAX_PAUSE_AFTER_LOSS_MS,
      0,
    );
    if (dataLostAt <= this.#lossReportedUpTo) return false;
    this.#lossReportedUpTo = dataLostAt;
    return true;
  }

  #createMessage(
    { costs, renewedGrants, runningCount }: SyncRequest,
  ): SyncMessage {
    // Workers give no random values while a module loads, so the id is made here.
    this.#processId ??= CHECKPOINTING_ID_PREFIX + randomId();
    const { concurrencyLimit, longestWindowMs, outbox } = this;
    const lease = capToOneYear(this.#config.lease);
    const events = outbox.takeForSending().map((event) =>
      this.#toEventRecord(event)
    );
    // After a loss, every running task gets two chances to renew its place.
    const renewalPauseMs = concurrencyLimit === Infinity
      ? 0
      : 2 * this.#config.renewalIntervalMs;
    return {
      process: this.#processId,
      number: ++this.#syncCount,
      heard: this.#lastAcceptedSyncNumber,
      knownRoot: this.#knownRoot,
      validUntil: events.some((event) => "ageMs" in event)
        ? this.#messageDeadline()
        : undefined,
      limit: capToFinite(concurrencyLimit),
      windows: [...this.windows, ...this.#removedWindows.values()],
      lease,
      memory: lease + longestWindowMs,
      pauseAfterLoss: Math.min(
        Math.max(longestWindowMs, renewalPauseMs),
        MAX_PAUSE_AFTER_LOSS_MS,
      ),
      eventsBefore: outbox.acknowledgedCount,
      events,
      holds: renewedGrants.map((grant) => this.#toTaskRecord(grant)),
      asks: costs,
      running: costs.length > 0 ? runningCount : undefined,
    };
  }

  #toEventRecord(event: LimiterEvent): EventRecord {
    return "grant" in event
      ? { kind: event.kind, ...this.#toTaskRecord(event.grant) }
      : { ...event, ageMs: event.ageMs() };
  }

  #toTaskRecord({ id, cost, windows }: Grant): TaskRecord {
    if (windows === this.windows) return { id, cost };
    const periods = windows.filter(({ fromEnd }) => fromEnd).map((
      { name, per },
    ) => [name, per]);
    return { id, cost, periodsAfterEnd: Object.fromEntries(periods) };
  }
}
