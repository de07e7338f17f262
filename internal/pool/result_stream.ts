import { abortReasonOf, asyncIteratorKey } from "../runtime/host.ts";
import { callHook, type Failure } from "../core/outcome.ts";
import type { PoolConfig } from "./options.ts";
import { Pool, type PoolJob } from "./pool.ts";

const ASYNC_ITERATOR: typeof Symbol.asyncIterator =
  /* @__PURE__ */ asyncIteratorKey();

interface Finished<R> {
  value: R;
  index: number;
}

interface Request<R> {
  resolve(step: IteratorResult<R>): void;
  reject(error: unknown): void;
}

/**
 * Hands the results of a pool to a consumer. Not an async generator, whose
 * `return` would queue behind a stalled `next` instead of aborting it.
 */
export class ResultStream<T, R> implements AsyncIterableIterator<R> {
  readonly #pool: Pool<T, R>;
  readonly #signal: AbortSignal | undefined;
  readonly #onDiscard: PoolConfig["onDiscard"];
  /** Finished results, by their place in the output. */
  readonly #results = new Map<number, Finished<R>>();
  readonly #requests: Request<R>[] = [];
  #consumed = 0;
  #started = false;
  #ended = false;
  /** The consumer has left, or has been told how the stream ends. */
  #over = false;
  #failure: Failure | undefined;
  #sourceFailure: Failure | undefined;

  constructor(plan: PoolJob<T, R>, ordered: boolean, window: number) {
    let finished = 0;
    this.#signal = plan.limits.signal;
    this.#onDiscard = plan.limits.onDiscard;
    this.#pool = new Pool(plan, {
      onValue: (value, index) => {
        this.#results.set(ordered ? index : finished++, { value, index });
        this.#answer();
      },
      // The items that it gave are still owed to the consumer.
      onSourceError: (cause) => this.#sourceFailure = { cause },
      hasRoom: (started) => started - this.#consumed < window,
      awaitsClose: true,
    }, (failure) => {
      this.#ended = true;
      this.#failure = failure;
      this.#answer();
    });
  }

  [ASYNC_ITERATOR](): this {
    return this;
  }

  next(): Promise<IteratorResult<R>> {
    const step = this.#request();
    if (this.#started) this.#pool.pump();
    else {
      this.#started = true;
      this.#pool.start();
    }
    return step;
  }

  async return(value?: unknown): Promise<IteratorResult<R>> {
    // A consumer that leaves hears of no failure but that of closing the input.
    const quiet = this.#pool.stopped;
    await this.#leave();
    if (this.#failure && !quiet && !this.#signal?.aborted) {
      throw this.#failure.cause;
    }
    return { done: true, value: await value };
  }

  async throw(error?: unknown): Promise<IteratorResult<R>> {
    await this.#leave(error);
    throw error;
  }

  #leave(reason?: unknown): Promise<unknown> {
    this.#over = true;
    // Out of the consumer's reach first, as stopping answers its requests.
    const unread = this.#takeUnread();
    this.#pool.stop(reason);
    this.#discard(unread);
    return this.#request();
  }

  #request(): Promise<IteratorResult<R>> {
    return new Promise((resolve, reject) => {
      this.#requests.push({ resolve, reject });
      this.#answer();
    });
  }

  #answer(): void {
    const results = this.#results;
    const requests = this.#requests;
    const signal = this.#signal;
    // Finished results outlive a failure, but not an abort.
    if (signal?.aborted) this.#discard();
    while (requests.length > 0 && results.has(this.#consumed)) {
      const { value } = results.get(this.#consumed)!;
      results.delete(this.#consumed++);
      requests.shift()!.resolve({ done: false, value });
    }
    if (!this.#ended) return;
    for (const request of requests.splice(0)) {
      const abort = signal?.aborted
        ? { cause: abortReasonOf(signal) }
        : undefined;
      // The source throws only while the pool is open, and so before all else.
      const failure = this.#sourceFailure
        ? abort ?? this.#sourceFailure
        : this.#failure ?? abort;
      if (failure && !this.#over) request.reject(failure.cause);
      else request.resolve({ done: true, value: undefined });
      this.#over = true;
      this.#discard();
    }
  }

  #takeUnread(): Finished<R>[] {
    const unread = [...this.#results.values()];
    this.#results.clear();
    return unread;
  }

  #discard(unread = this.#takeUnread()): void {
    for (const { value, index } of unread) {
      callHook(this.#onDiscard, value, index);
    }
  }
}
