import { TimeoutError } from "../../timeout_error.ts";
import type { Abortable } from "../core/abort.ts";
import { noop } from "../core/outcome.ts";
import { clearTimer, startTimer, type Timer } from "../timers/timer.ts";
import type { FetchConfig } from "./options.ts";

/** The body of a response of node-fetch. */
interface NodeStream extends AsyncIterable<Uint8Array> {
  destroy(): void;
}

type Body = Partial<ReadableStream<Uint8Array> & NodeStream>;

const COPIED_FIELDS = [
  "url",
  "redirected",
  "type",
  "ok",
  "status",
  "statusText",
  "headers",
] as const;

const READ_METHODS = ["text", "json", "arrayBuffer", "blob"] as const;

/** Cancelling may never settle, as under msw, and rejects if the body has failed. */
export function cancelBody(response: Response): void {
  const body = response.body as Body | null;
  body?.cancel?.().catch(noop);
  body?.destroy?.();
}

export function hasBody(
  { body, status, headers }: Response,
  method: string,
): boolean {
  // Some runtimes give such a response an empty stream, which nobody would read.
  return Boolean(body) && method !== "HEAD" &&
    ![204, 205, 304].includes(status) && headers?.get("content-length") !== "0";
}

/**
 * Applies `bodyTimeout` to a response, by passing its body through a stream of our
 * own. That stream reads only when it is read, so it holds no data.
 */
export class BodyWatch implements Abortable {
  /** Replaces the original response. */
  readonly response: Response;
  /** Resolves when the body has ended, failed or been cancelled. */
  readonly ended: Promise<void>;
  readonly #original: Response;
  readonly #config: FetchConfig;
  readonly #connection: Abortable;
  #controller!: ReadableStreamDefaultController<Uint8Array>;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  #nodeChunks: AsyncIterator<Uint8Array> | undefined;
  #timer: Timer | undefined;
  #abortReason: unknown;
  /** This is `undefined` once the body is over. */
  #resolveEnded: (() => void) | undefined;

  constructor(original: Response, config: FetchConfig, connection: Abortable) {
    this.#original = original;
    this.#config = config;
    this.#connection = connection;
    this.ended = new Promise((resolve) => this.#resolveEnded = resolve);
    const stream = new ReadableStream<Uint8Array>({
      start: (controller) => void (this.#controller = controller),
      pull: () => this.#pull().catch((error) => this.abort(error)),
      cancel: () => this.#cancel(),
    }, { highWaterMark: 0 });
    const { status, headers } = original;
    const init = {
      headers,
      status: status >= 200 && status < 600 ? status : 200,
    };
    this.response = this.#imitateOriginal(new Response(stream, init));
    if (!config.holdSlot) return;
    // A body that fails while nobody reads it frees its slot at once.
    this.#openReader()?.closed.catch((error) => this.abort(error));
    this.#restartTimer("Nobody read the body");
  }

  /** Fails the body, and closes the connection. */
  abort(reason: unknown): void {
    if (!this.#resolveEnded) return;
    this.#abortReason = reason;
    this.#controller.error(reason);
    this.#cancel();
    this.#connection.abort(reason);
  }

  /** Gives `copy`, and its clones, the fields that a constructor cannot set. */
  #imitateOriginal(copy: Response): Response {
    const { prototype } = Response;
    const define = (key: string, value: unknown) =>
      Object.defineProperty(copy, key, {
        value,
        configurable: true,
        writable: true,
      });
    for (const key of COPIED_FIELDS) define(key, this.#original[key]);
    define("clone", () => this.#imitateOriginal(prototype.clone.call(copy)));
    // Chromium replaces the error of a stream with "Failed to fetch" in these.
    for (const key of READ_METHODS) {
      const read = prototype[key] as () => Promise<unknown>;
      define(
        key,
        () =>
          read.call(copy).catch((error) =>
            Promise.reject(this.#abortReason ?? error)
          ),
      );
    }
    return copy;
  }

  /** It is opened late, as a runtime frees a dropped body only if it is not locked. */
  #openReader(): ReadableStreamDefaultReader<Uint8Array> | undefined {
    return this.#reader ??= (this.#original.body as Body).getReader?.();
  }

  async #pull(): Promise<void> {
    this.#restartTimer("The body sent nothing");
    const body = this.#original.body as unknown as NodeStream;
    const { done, value } = await (this.#openReader()?.read() ??
      (this.#nodeChunks ??= body[Symbol.asyncIterator]()).next());
    if (!this.#resolveEnded) return;
    if (done) {
      this.#end();
      return this.#controller.close();
    }
    if (this.#config.holdSlot) this.#restartTimer("Nobody read the body");
    else clearTimer(this.#timer);
    this.#controller.enqueue(value);
  }

  #restartTimer(problem: string): void {
    const { bodyTimeout } = this.#config;
    clearTimer(this.#timer);
    this.#timer = startTimer(bodyTimeout, () => {
      this.abort(new TimeoutError(`${problem} for ${bodyTimeout}ms`));
    });
  }

  #cancel(): void {
    this.#end();
    if (this.#reader) this.#reader.cancel().catch(noop);
    else cancelBody(this.#original);
  }

  #end(): void {
    clearTimer(this.#timer);
    this.#resolveEnded?.();
    this.#resolveEnded = undefined;
  }
}
