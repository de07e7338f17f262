import type { Failure } from "../core/outcome.ts";
import { type Plan, Pool } from "./pool.ts";

interface Request<R> {
  resolve(step: IteratorResult<R, undefined>): void;
  reject(error: unknown): void;
}

/**
 * Hands the results of a pool to a consumer. Not an async generator, whose
 * `return` would queue behind a stalled `next` instead of aborting it.
 */
export class ResultStream<T, R> implements AsyncIterableIterator<R> {
  readonly #pool: Pool<T, R>;
  readonly #signal: AbortSignal | undefined;
  /** Finished results, by their place in the output. */
  readonly #results = new Map<number, R>();
  readonly #requests: Request<R>[] = [];
  #consumed = 0;
  #started = false;
  #ended = false;
  /** The consumer has left, or has been told how the stream ends. */
  #over = false;
  #failure: Failure | undefined;

  constructor(plan: Plan<T, R>, ordered: boolean, window: number) {
    let finished = 0;
    this.#signal = plan.limits.signal;
    this.#pool = new Pool(plan, {
      onValue: (value, index) => {
        this.#results.set(ordered ? index : finished++, value);
        this.#answer();
      },
      hasRoom: (started) => started - this.#consumed < window,
      awaitsClose: true,
    }, (failure) => {
      this.#ended = true;
      this.#failure = failure;
      this.#answer();
    });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<R, undefined>> {
    const step = this.#request();
    if (this.#started) this.#pool.pump();
    else {
      this.#started = true;
      this.#pool.start();
    }
    return step;
  }

  async return(): Promise<IteratorResult<R, undefined>> {
    // A consumer that leaves hears of no failure but that of closing the input.
    const quiet = this.#pool.stopped;
    this.#over = true;
    this.#results.clear();
    this.#pool.stop();
    await this.#request();
    if (this.#failure && !quiet && !this.#signal?.aborted) {
      throw this.#failure.cause;
    }
    return { done: true, value: undefined };
  }

  #request(): Promise<IteratorResult<R, undefined>> {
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
    if (signal?.aborted) results.clear();
    while (requests.length > 0 && results.has(this.#consumed)) {
      const value = results.get(this.#consumed) as R;
      results.delete(this.#consumed++);
      requests.shift()!.resolve({ done: false, value });
    }
    if (!this.#ended) return;
    for (const request of requests.splice(0)) {
      const failure = this.#failure ??
        (signal?.aborted ? { cause: signal.reason } : undefined);
      if (failure && !this.#over) request.reject(failure.cause);
      else request.resolve({ done: true, value: undefined });
      this.#over = true;
      results.clear();
    }
  }
}
