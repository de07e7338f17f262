// Closes the Node and web streams that a pool reads. Their own iterators queue
// `return` behind a pending read, which on an idle stream never ends. Streams
// are recognised by shape, so that those of another realm count too.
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

/** Returns an iterator that can cancel a web stream even during a read. */
export function iterateWebStream<T>(
  stream: object,
): AsyncIterator<T> | undefined {
  if (!isWebStream(stream) || hasCustomIterator(stream)) return;
  const reader = stream.getReader();
  const releaseLock = () => reader.releaseLock();
  return {
    next: () =>
      reader.read().then((result) => {
        if (result.done) releaseLock();
        return result;
      }, (error) => {
        releaseLock();
        throw error;
      }) as Promise<IteratorResult<T>>,
    return() {
      const cancelled = reader.cancel();
      releaseLock();
      return cancelled as Promise<never>;
    },
  };
}

/** A subclass with its own iterator may yield something other than chunks. */
function hasCustomIterator(stream: object): boolean {
  let owner = stream;
  while (owner && !hasOwn(owner, asyncIteratorKey())) {
    owner = Object.getPrototypeOf(owner);
  }
  return !hasOwn(owner ?? {}, "getReader");
}

/** Closes a stream as leaving `for await` does. Other input is left alone. */
export function closeStream(input: object): void {
  if (isWebStream(input)) {
    if (!input.locked) input.cancel().catch(noop);
    return;
  }
  const stream = input as NodeStream;
  if (!stream.pipe || !stream.destroy) return;
  // Destroying a server's request would close the socket that the response needs.
  if (stream.method && stream.httpVersionMajor === 1) stream.socket = null;
  // On Deno a pending read of standard input would keep the process alive.
  stream._handle?.unref?.();
  // A file stream that fails to open emits an error even after it is destroyed.
  stream.on?.("error", noop);
  stream.destroy();
}
