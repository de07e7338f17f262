import { AsyncMarker } from "../runtime/async_context.ts";
import type { FetchArguments } from "./request_snapshot.ts";

/**
 * Sends the attempts of one `retryingFetch`, and recognises any that come back to
 * it. That happens when it has become the global `fetch`, or lies beneath that.
 *
 * Whatever lies between may be async, and may build a new request. So an attempt
 * is recognised in three ways: by a key in its `init`, by arriving synchronously,
 * and by its async context, where the host tracks that.
 */
export class Sender {
  readonly fetchAtCreation = globalThis.fetch;
  readonly #wrapper: typeof fetch;
  readonly #key = Symbol();
  #isSending = false;
  /** Exists only while marked attempts are in flight, as it slows Node 20 down. */
  #marker: AsyncMarker | undefined;
  #markedCount = 0;

  constructor(wrapper: typeof fetch) {
    this.#wrapper = wrapper;
  }

  isOwnAttempt(init: RequestInit | undefined): boolean {
    return this.#isSending || this.#key in Object(init) ||
      this.#marker?.isInsideRun === true;
  }

  /** `send` is not called as a method, which browsers would refuse. */
  send(
    [input, init]: FetchArguments,
    send: typeof fetch = globalThis.fetch,
  ): Promise<Response> {
    if (globalThis.fetch === this.fetchAtCreation) return send(input, init);
    const marked = { ...init, [this.#key]: true };
    if (send === this.#wrapper) return send(input, marked);
    return this.#runMarked(() => send(input, marked));
  }

  async #runMarked(send: () => Promise<Response>): Promise<Response> {
    const sendWithFlag = () => {
      this.#isSending = true;
      try {
        return send();
      } finally {
        this.#isSending = false;
      }
    };
    if (this.#markedCount++ === 0) this.#marker = AsyncMarker.create();
    try {
      return await (this.#marker
        ? this.#marker.run(sendWithFlag)
        : sendWithFlag());
    } finally {
      if (--this.#markedCount === 0) {
        this.#marker?.release();
        this.#marker = undefined;
      }
    }
  }
}
