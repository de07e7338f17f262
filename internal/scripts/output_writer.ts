import { type OutputFd, writeAll, writeAllSync } from "../os/write.ts";
import { ByteBuffer } from "./byte_buffer.ts";
import { ColourTracker, RESET_COLOURS } from "./colour_tracker.ts";
import type { ScriptsConfig } from "./options.ts";

/** Consecutive bytes for one descriptor, as a node of a linked list. */
interface OutputChunk {
  fd: OutputFd;
  bytes: ByteBuffer;
  /** What the chunk counts towards `maxBuffer`, in addition to its bytes. */
  overheadBytes: number;
  next: OutputChunk | undefined;
}

interface ChunkQueue {
  head: OutputChunk | undefined;
  /** This is stale while `head` is undefined. */
  tail: OutputChunk | undefined;
  /** Whether the queue's script has ended, and so will add no more. */
  isComplete: boolean;
  /** The colours of each stream of the script. They are tracked only with `ordered`. */
  coloursByFd: Map<OutputFd, ColourTracker | "binary">;
}

const MAX_CHUNK_BYTES = 65_536;

/**
 * The approximate memory of an empty chunk. A script that alternates between its
 * two streams starts a new chunk with every write.
 */
const CHUNK_OVERHEAD_BYTES = 256;

/**
 * Copies the scripts' output to the host's streams, one write at a time. With
 * `ordered`, each script has a queue, and the queues are written in list order.
 * Any colour that a script leaves on is reset at the end of its queue. Without
 * `ordered`, all scripts share queue 0.
 */
export class OutputWriter {
  readonly #isOrdered: boolean;
  readonly #maxBufferedBytes: number;
  readonly #onError: (error: unknown) => void;
  readonly #queues = new Map<number, ChunkQueue>();
  readonly #waiters: (() => void)[] = [];
  /** Nothing more is written to a descriptor after a write to it has failed. */
  readonly #failedFds = new Set<OutputFd>();
  #currentQueueIndex = 0;
  #bufferedBytes = 0;
  #isWriting = false;

  constructor(config: ScriptsConfig, onError: (error: unknown) => void) {
    this.#isOrdered = config.ordered;
    this.#maxBufferedBytes = config.maxBuffer;
    this.#onError = onError;
  }

  /** Queues a copy of the bytes. */
  enqueue(scriptIndex: number, fd: OutputFd, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const queue = this.#queueFor(scriptIndex);
    if (this.#isOrdered) trackColours(queue, fd, bytes);
    const tail = queue.head && queue.tail;
    if (
      tail?.fd === fd && tail.bytes.length + bytes.length <= MAX_CHUNK_BYTES
    ) {
      tail.bytes.append(bytes);
    } else {
      const overheadBytes = tail && tail.fd !== fd ? CHUNK_OVERHEAD_BYTES : 0;
      queue.tail = {
        fd,
        bytes: new ByteBuffer().append(bytes),
        overheadBytes,
        next: undefined,
      };
      if (tail) tail.next = queue.tail;
      else queue.head = queue.tail;
      this.#bufferedBytes += overheadBytes;
    }
    this.#bufferedBytes += bytes.length;
    this.#writeQueuedChunks();
  }

  /** Records that a script has ended, so that the next one's output can follow. */
  markComplete(scriptIndex: number): void {
    if (!this.#isOrdered) return;
    const queue = this.#queueFor(scriptIndex);
    for (const fd of fdsWithActiveColours(queue)) {
      this.enqueue(scriptIndex, fd, RESET_COLOURS);
    }
    queue.isComplete = true;
    this.#writeQueuedChunks();
  }

  /** Whether more of the script's output may be read. */
  hasCapacity(scriptIndex: number): boolean {
    if (this.#isOrdered && scriptIndex > this.#currentQueueIndex) {
      return this.#bufferedBytes < this.#maxBufferedBytes;
    }
    // The current script must never wait for the buffer, which only it can free.
    return !this.#queues.get(this.#isOrdered ? scriptIndex : 0)?.head;
  }

  get isFlushed(): boolean {
    return !this.#isWriting;
  }

  /** Tests `condition` after each write and each `wakeWaiters`, until it is true. */
  async waitUntil(condition: () => boolean): Promise<void> {
    while (!condition()) {
      await new Promise<void>((resolve) => this.#waiters.push(resolve));
    }
  }

  wakeWaiters(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }

  /** Writes everything that is queued, for a host that is exiting. */
  flushSync(): void {
    const inListOrder = [...this.#queues].sort(([a], [b]) => a - b);
    for (const [, queue] of inListOrder) {
      for (let chunk = dequeue(queue); chunk; chunk = dequeue(queue)) {
        writeAllSync(chunk.fd, chunk.bytes.view());
      }
      for (const fd of fdsWithActiveColours(queue)) {
        writeAllSync(fd, RESET_COLOURS);
      }
      // Deno can flush twice, on "exit" and on "unload".
      queue.coloursByFd.clear();
    }
  }

  #queueFor(scriptIndex: number): ChunkQueue {
    const key = this.#isOrdered ? scriptIndex : 0;
    let queue = this.#queues.get(key);
    if (!queue) {
      queue = {
        head: undefined,
        tail: undefined,
        isComplete: false,
        coloursByFd: new Map(),
      };
      this.#queues.set(key, queue);
    }
    return queue;
  }

  async #writeQueuedChunks(): Promise<void> {
    if (this.#isWriting) return;
    this.#isWriting = true;
    while (true) {
      const queue = this.#queues.get(this.#currentQueueIndex);
      const chunk = queue && dequeue(queue);
      if (chunk) {
        if (!this.#failedFds.has(chunk.fd)) await this.#writeChunk(chunk);
        this.#bufferedBytes -= chunk.bytes.length + chunk.overheadBytes;
        this.wakeWaiters();
      } else if (queue?.isComplete) {
        this.#queues.delete(this.#currentQueueIndex);
        this.#currentQueueIndex++;
      } else break;
    }
    this.#isWriting = false;
    this.wakeWaiters();
  }

  async #writeChunk({ fd, bytes }: OutputChunk): Promise<void> {
    try {
      await writeAll(fd, bytes.view());
    } catch (error) {
      this.#failedFds.add(fd);
      this.#onError(error);
    }
  }
}

/** Binary data may contain a colour sequence by chance, and must stay unchanged. */
function trackColours(
  { coloursByFd }: ChunkQueue,
  fd: OutputFd,
  bytes: Uint8Array,
): void {
  const colours = coloursByFd.get(fd) ?? new ColourTracker();
  if (colours === "binary") return;
  colours.scan(bytes);
  coloursByFd.set(fd, bytes.includes(0) ? "binary" : colours);
}

function fdsWithActiveColours({ coloursByFd }: ChunkQueue): OutputFd[] {
  return [...coloursByFd].filter(([, colours]) =>
    colours !== "binary" && colours.hasActiveColours
  ).map(([fd]) => fd);
}

function dequeue(queue: ChunkQueue): OutputChunk | undefined {
  const { head } = queue;
  queue.head = head?.next;
  return head;
}
