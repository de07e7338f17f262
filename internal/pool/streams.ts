// The iterators of Node and web streams queue `return` behind a pending read,
// which on an idle stream never ends. Streams are known by shape, so that those
// of another realm count.
import { asyncIteratorKey, hasOwn } from "../runtime/host.ts";
import { noop } from "../core/outcome.ts";

interface NodeStream {
  pipe?: unknown;
  destroy?(): unknown;
  on?(event: "error", listener: () => void): unknown;
  method?: unknown;
  httpVersionMajor?: unknown;
  socket?: unknown;
  _handle?: { unref?(): void };
}

function isWebStream(value: object): value is ReadableStream {
  return typeof (value as ReadableStream).getReader === "function";
}

/** For a web stream, an iterator that can cancel it during a read. */
export function iterateWebStream<T>(
  stream: object,
): AsyncIterator<T> | undefined {
  if (!isWebStream(stream) || iteratesItsOwnWay(stream)) return;
  const reader = stream.getReader();
  const release = () => reader.releaseLock();
  return {
    next: () =>
      reader.read().then((step) => {
        if (step.done) release();
        return step;
      }, (error) => {
        release();
        throw error;
      }) as Promise<IteratorResult<T>>,
    return() {
      const cancelled = reader.cancel();
      release();
      return cancelled as Promise<never>;
    },
  };
}

/** A subclass may yield something other than its chunks. */
function iteratesItsOwnWay(stream: object): boolean {
  let owner = stream;
  while (owner && !hasOwn(owner, asyncIteratorKey())) {
    owner = Object.getPrototypeOf(owner);
  }
  return !hasOwn(owner ?? {}, "getReader");
}

/** Closes a stream as leaving `for await` does. Anything else is left alone. */
export function closeStream(input: object): void {
  if (isWebStream(input)) {
    if (!input.locked) input.cancel().catch(noop);
    return;
  }
  const stream = input as NodeStream;
  if (!stream.pipe || !stream.destroy) return;
  // A request that a server is reading keeps its socket, for the response.
  if (stream.method && stream.httpVersionMajor === 1) stream.socket = null;
  // On Deno a pending read of standard input would keep the process alive.
  stream._handle?.unref?.();
  // A file that is still being opened reports a failure even so.
  stream.on?.("error", noop);
  stream.destroy();
}
