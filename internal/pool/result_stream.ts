import { abortReasonOf } from "../runtime/host.ts";
import { callHook, type Failure } from "../core/outcome.ts";
import type { PoolConfig } from "./options.ts";
import { Pool, type PoolJob } from "./pool.ts";

/** The checked options that `mapIterable` has beyond those of its pool. */
export interface StreamConfig {
  ordered: boolean;
  /** The maximum number of items that are started and not yet consumed. */
  maxUnconsumed: number;
}

interface BufferedResult<R> {
  value: R;
  /** The position of the task's item in the input. */
  index: number;
}

/** A call of `next`, `return` or `throw` that has not settled yet. */
interface PendingRead<R> {
  resolve(result: IteratorResult<R>): void;
  reject(error: unknown): void;
}

/**
 * The async iterator that `mapIterable` returns. It is not an async generator,
 * whose `return` would queue behind a stalled `next` instead of aborting it.
 * Its invariants:
 *
 * - Each result goes either to the consumer or to `onDiscard`, exactly once.
 * - Reads settle in order. None reports the end before the pool has ended.
 * - At most one read rejects, and every read after it reports the end.
 */
export class ResultStream<T, R> implements AsyncIterableIterator<R> {
  readonly #pool: Pool<T, R>;
  readonly #signal: AbortSignal | undefined;
  readonly #onDiscard: PoolConfig["onDiscard"];
  /** The results that are not yet consumed, by their position in the output. */
  readonly #buffer = new Map<number, BufferedResult<R>>();
  readonly #pendingReads: PendingRead<R>[] = [];
  #consumedCount = 0;
  #poolState: "unstarted" | "running" | "ended" = "unstarted";
  /** The consumer has left, or has received the end of the stream or its error. */
  #isConsumerDone = false;
  #poolFailure: Failure | undefined;
  #sourceFailure: Failure | undefined;

  constructor(job: PoolJob<T, R>, { ordered, maxUnconsumed }: StreamConfig) {
    let finishedCount = 0;
    this.#signal = job.config.signal;
    this.#onDiscard = job.config.onDiscard;
    this.#pool = new Pool(job, {
      onValue: (value, index) => {
        this.#buffer.set(ordered ? index : finishedCount++, { value, index });
        this.#settleReads();
      },
      // The pool stays open, to deliver the results of the items already read.
      onSourceError: (cause) => {
        this.#sourceFailure = { cause };
      },
      canStart: (startedCount) =>
        startedCount - this.#consumedCount < maxUnconsumed,
      awaitsClose: true,
    }, (failure) => {
      this.#poolState = "ended";
      this.#poolFailure = failure;
      this.#settleReads();
    });
  }

  // Vue does not proxy an object with a tag. A proxy has no `#private` fields.
  get [Symbol.toStringTag](): string {
    return "ResultStream";
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Hermes has no `Symbol.asyncIterator`, so Babel's `for await` looks here. */
  "@@asyncIterator"(): this {
    return this;
  }

  next(): Promise<IteratorResult<R>> {
    const read = this.#enqueueRead();
    if (this.#poolState === "unstarted") {
      this.#poolState = "running";
      this.#pool.start();
    } else this.#pool.dispatch();
    return read;
  }

  async return(value?: unknown): Promise<IteratorResult<R>> {
    // A consumer that leaves gets no error but one from closing the input.
    const wasStopped = this.#pool.isStopped;
    await this.#cancel();
    if (this.#poolFailure && !wasStopped && !this.#signal?.aborted) {
      throw this.#poolFailure.cause;
    }
    return { done: true, value: await value };
  }

  async throw(error?: unknown): Promise<IteratorResult<R>> {
    await this.#cancel(error);
    throw error;
  }

  /** Stops the pool, and resolves once it has ended. */
  #cancel(reason?: unknown): Promise<unknown> {
    this.#isConsumerDone = true;
    // The buffer is emptied first, because stopping the pool settles the reads.
    const unread = this.#takeBuffered();
    this.#pool.stop(reason);
    this.#discardResults(unread);
    return this.#enqueueRead();
  }

  #enqueueRead(): Promise<IteratorResult<R>> {
    return new Promise((resolve, reject) => {
      this.#pendingReads.push({ resolve, reject });
      this.#settleReads();
    });
  }

  #settleReads(): void {
    const reads = this.#pendingReads;
    // Buffered results are delivered after a failure, but not after an abort.
    if (this.#signal?.aborted) this.#discardResults(this.#takeBuffered());
    while (reads.length > 0) {
      const result = this.#buffer.get(this.#consumedCount);
      if (!result) break;
      this.#buffer.delete(this.#consumedCount++);
      reads.shift()?.resolve({ done: false, value: result.value });
    }
    if (this.#poolState !== "ended") return;
    for (const read of reads.splice(0)) {
      const failure = this.#failureToReport();
      if (failure && !this.#isConsumerDone) read.reject(failure.cause);
      else read.resolve({ done: true, value: undefined });
      this.#isConsumerDone = true;
      this.#discardResults(this.#takeBuffered());
    }
  }

  #failureToReport(): Failure | undefined {
    const signal = this.#signal;
    const abort = signal?.aborted
      ? { cause: abortReasonOf(signal) }
      : undefined;
    // A source can throw only while the pool is open, so before any task fails.
    return this.#sourceFailure
      ? abort ?? this.#sourceFailure
      : this.#poolFailure ?? abort;
  }

  #takeBuffered(): BufferedResult<R>[] {
    const results = [...this.#buffer.values()];
    this.#buffer.clear();
    return results;
  }

  #discardResults(results: BufferedResult<R>[]): void {
    for (const { value, index } of results) {
      callHook(this.#onDiscard, value, index);
    }
  }
}
