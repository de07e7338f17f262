import { callHook, type Failure, noop } from "../core/outcome.ts";
import { RequestHeartbeat } from "../timers/request_heartbeat.ts";
import { RecoveringTimerSet } from "../timers/recovering_timer_set.ts";
import { isRequestScoped } from "../runtime/host.ts";
import { asLayoutError, outageError, replyTimeoutError } from "./errors.ts";
import { addFreezeProofTimer } from "../timers/freeze_proof_timer.ts";
import type { RedisConfig } from "./options.ts";
import type { SyncResult } from "./sync_client.ts";
import type { AsyncContext } from "../runtime/async_context.ts";

/** On Workers, how often the request that awaits a reply shows that it is alive. */
export const SYNC_HEARTBEAT_MS = 50;

/** What a `SyncLoop` needs from the permit source that owns it. */
export interface SyncListener {
  readonly hasWaitingTasks: boolean;
  /** Performs one sync. `onProgress` is called if Redis answers a part of it. */
  sync(onProgress: () => void): Promise<SyncResult>;
  onSyncSucceeded(result: SyncResult): void;
  onSyncFailed(): void;
  /** Redis is unusable, so the waiting tasks have to be rejected with `error`. */
  onUnavailable(error: Error): void;
  /** Called after each of the above, and after every change of a timer. */
  dispatch(): void;
}

/**
 * Sends one sync at a time, retries those that fail, and declares outages.
 * Invariants:
 *
 * - Only the outcome of the latest attempt is accepted.
 * - The outage timer runs from an unanswered attempt until Redis answers any.
 * - A failure reaches either the waiting tasks, as the cause of an outage, or
 *   `onError`. Of several failures in a row, the last one stands for them all.
 * - Once closed, the loop sets no timer and retries nothing.
 */
export class SyncLoop {
  /** Times the reply to the current attempt, or the wait before the next one. */
  readonly #attemptTimer: RecoveringTimerSet;
  readonly #outageTimer: RecoveringTimerSet;
  readonly timerSets: readonly RecoveringTimerSet[];
  isClosed = false;

  readonly #config: RedisConfig;
  /** The async context in which the user's `send` and `onError` run. */
  readonly #context: AsyncContext;
  readonly #listener: SyncListener;
  #state: "idle" | "scheduled" | "awaitingReply" | "awaitingRetry" = "idle";
  #isSyncRequested = false;
  /** Incrementing this abandons the attempt that is in progress. */
  #latestAttemptId = 0;
  /** Doubles when a reply arrives after its timeout, so that a slow Redis works. */
  #replyTimeoutFactor = 1;
  #senderHeartbeat: RequestHeartbeat | undefined;
  #lastError: unknown;
  #lastTimeoutError: Error | undefined;
  #unreportedFailure: Failure | undefined;

  constructor(
    config: RedisConfig,
    context: AsyncContext,
    listener: SyncListener,
  ) {
    this.#attemptTimer = new RecoveringTimerSet(context);
    this.#outageTimer = new RecoveringTimerSet(context);
    this.timerSets = [this.#attemptTimer, this.#outageTimer];
    this.#context = context;
    this.#config = config;
    this.#listener = listener;
  }

  /** Whether an attempt is in progress, or is waiting to be retried. */
  get isBusy(): boolean {
    return this.#state !== "idle";
  }

  get hasNothingToSend(): boolean {
    return !this.isBusy && !this.#isSyncRequested;
  }

  requestSync(): void {
    this.#isSyncRequested = true;
  }

  /** Replaces any attempt in progress. A microtask's delay batches a burst of calls. */
  startIfRequested(): void {
    if (!this.#isSyncRequested || this.#state === "scheduled") return;
    this.#abandonAttempt();
    this.#state = "scheduled";
    const attemptId = this.#latestAttemptId;
    Promise.resolve().then(() => {
      if (attemptId !== this.#latestAttemptId) return;
      this.#context.runInAsyncScope(() => this.#send(attemptId));
    });
  }

  /** Passes an error to `onError`, in place of any failure that led up to it. */
  report(error: unknown): void {
    this.#unreportedFailure = undefined;
    this.#context.runInAsyncScope(() => callHook(this.#config.onError, error));
  }

  /** On Workers, a reply never arrives if the request that sent it has ended. */
  resendIfSenderEnded(): void {
    const silenceMs = this.#senderHeartbeat?.msSinceLastBeat() ?? 0;
    if (silenceMs <= 3 * SYNC_HEARTBEAT_MS) return;
    this.#abandonAttempt();
    this.#outageTimer.clear();
    this.requestSync();
  }

  close(): void {
    this.isClosed = true;
    if (this.#state === "awaitingRetry") this.#state = "idle";
    for (const timerSet of this.timerSets) timerSet.clear();
    this.#reportFailure();
  }

  #send(attemptId: number): void {
    this.#state = "awaitingReply";
    this.#isSyncRequested = false;
    if (!this.isClosed) {
      if (this.#outageTimer.isEmpty) this.#restartOutageTimer();
      this.#restartReplyTimer();
      if (isRequestScoped()) this.#startSenderHeartbeat();
    }
    this.#listener.sync(() => this.#extendTimeouts()).then((result) => {
      if (attemptId === this.#latestAttemptId) this.#onReply(result);
      else this.#onLateReply(result);
      this.#listener.dispatch();
    }, (error) => {
      if (attemptId === this.#latestAttemptId) this.#onError(error);
    });
    this.#listener.dispatch();
  }

  #onReply(result: SyncResult): void {
    this.#abandonAttempt();
    this.#outageTimer.clear();
    if (result.roundTripMs < this.#config.replyTimeoutMs) {
      this.#replyTimeoutFactor = 1;
    }
    this.#listener.onSyncSucceeded(result);
    this.#reportFailure();
  }

  #onLateReply({ grants }: SyncResult): void {
    // The next sync takes these grants back.
    if (grants.length > 0) this.requestSync();
    // The timeout was no failure of Redis, which is only slow.
    if (this.#unreportedFailure?.cause === this.#lastTimeoutError) {
      this.#unreportedFailure = undefined;
    }
    this.#replyTimeoutFactor = Math.min(2 * this.#replyTimeoutFactor, 16);
    this.#extendTimeouts();
  }

  /** Redis has shown that it is alive, so both timeouts start again. */
  #extendTimeouts(): void {
    if (this.#state !== "awaitingReply" || this.isClosed) return;
    this.#restartOutageTimer();
    this.#restartReplyTimer();
    this.#listener.dispatch();
  }

  #onError(error: unknown): void {
    const layoutError = asLayoutError(error, this.#config);
    if (layoutError) return this.#giveUp(layoutError);
    this.#recordFailure(error);
    if (!this.isClosed) {
      this.#state = "awaitingRetry";
      this.#attemptTimer.add(this.#config.retryDelayMs, () => {
        this.#state = "idle";
        this.#listener.dispatch();
      });
    }
    if (!this.#listener.hasWaitingTasks) this.#reportFailure();
    this.#listener.dispatch();
  }

  #recordFailure(error: unknown): void {
    this.#abandonAttempt();
    this.#lastError = error;
    this.#unreportedFailure = { cause: error };
    if (!this.isClosed) this.requestSync();
    this.#listener.onSyncFailed();
  }

  #giveUp(error: Error): void {
    this.#abandonAttempt();
    this.#outageTimer.clear();
    this.#isSyncRequested = false;
    this.#unreportedFailure = this.#listener.hasWaitingTasks
      ? undefined
      : { cause: error };
    this.#listener.onUnavailable(error);
    this.#reportFailure();
    this.#listener.dispatch();
  }

  /** A reply is still accepted during the retry delay, so that is part of the timer. */
  #restartReplyTimer(): void {
    const { replyTimeoutMs, retryDelayMs } = this.#config;
    const ms = replyTimeoutMs * this.#replyTimeoutFactor + retryDelayMs;
    this.#attemptTimer.clear();
    addFreezeProofTimer(this.#attemptTimer, ms, () => {
      this.#lastTimeoutError = replyTimeoutError(this.#config);
      this.#recordFailure(this.#lastTimeoutError);
      this.#listener.dispatch();
    });
  }

  #restartOutageTimer(): void {
    this.#outageTimer.clear();
    addFreezeProofTimer(this.#outageTimer, this.#config.outage, () => {
      this.#giveUp(outageError(this.#config, this.#lastError));
    });
  }

  #startSenderHeartbeat(): void {
    try {
      const heartbeat: RequestHeartbeat = new RequestHeartbeat(
        SYNC_HEARTBEAT_MS,
        () => {
          if (heartbeat !== this.#senderHeartbeat) {
            heartbeat.stopFromOwnRequest();
          }
          return SYNC_HEARTBEAT_MS;
        },
        noop,
      );
      this.#senderHeartbeat = heartbeat;
    } catch {
      // The request has no timers left, so only the reply timer can notice its end.
    }
  }

  #abandonAttempt(): void {
    this.#latestAttemptId++;
    this.#state = "idle";
    this.#senderHeartbeat = undefined;
    this.#attemptTimer.clear();
  }

  #reportFailure(): void {
    if (this.#unreportedFailure) this.report(this.#unreportedFailure.cause);
  }
}
