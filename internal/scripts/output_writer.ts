import { ByteBuffer } from "./byte_buffer.ts";
import { type OutputFd, writeAll, writeAllSync } from "../os/write.ts";

interface Chunk {
  fd: OutputFd;
  bytes: ByteBuffer;
  /** What it counts for, beyond its bytes. */
  overhead: number;
  next: Chunk | undefined;
}

interface Queue {
  first: Chunk | undefined;
  last: Chunk | undefined;
  markComplete: boolean;
}

const LARGEST_CHUNK = 2 ** 16;

/** About the memory of an empty chunk, which a change of descriptor begins. */
const CHUNK_OVERHEAD = 256;

/**
 * Passes the scripts' output on to the host's, one write at a time. When
 * ordered, each script has a queue and a turn; otherwise all share the first.
 */
export class OutputWriter {
  readonly #ordered: boolean;
  readonly #maxBuffer: number;
  readonly #onError: (error: unknown) => void;
  readonly #queues = new Map<number, Queue>();
  readonly #waiting: (() => void)[] = [];
  #turn = 0;
  #heldBytes = 0;
  #writing = false;
  /** Descriptors that have failed, and take no more. */
  readonly #broken = new Set<OutputFd>();

  constructor(
    { ordered, maxBuffer }: { ordered: boolean; maxBuffer: number },
    onError: (error: unknown) => void,
  ) {
    this.#ordered = ordered;
    this.#maxBuffer = maxBuffer;
    this.#onError = onError;
  }

  /** Copies the bytes. */
  add(script: number, fd: OutputFd, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const queue = this.#queueOf(script);
    const last = queue.first && queue.last;
    if (last?.fd === fd && last.bytes.length + bytes.length <= LARGEST_CHUNK) {
      last.bytes.append(bytes);
    } else {
      const overhead = last && last.fd !== fd ? CHUNK_OVERHEAD : 0;
      queue.last = {
        fd,
        bytes: new ByteBuffer().append(bytes),
        overhead,
        next: undefined,
      };
      if (last) last.next = queue.last;
      else queue.first = queue.last;
      this.#heldBytes += overhead;
    }
    this.#heldBytes += bytes.length;
    this.#drain();
  }

  /** The script will add no more, so the next may have its turn. */
  markComplete(script: number): void {
    if (!this.#ordered) return;
    this.#queueOf(script).markComplete = true;
    this.#drain();
  }

  /** Whether the script may be read further. */
  hasCapacity(script: number): boolean {
    // The script whose turn it is needs no buffer, and must never wait for one.
    return this.#ordered && script > this.#turn
      ? this.#heldBytes < this.#maxBuffer
      : !this.#queues.get(this.#ordered ? script : 0)?.first;
  }

  get isFlushed(): boolean {
    return !this.#writing;
  }

  /** Resolves once `holds` does, which is asked after each write and `wake`. */
  async waitUntil(holds: () => boolean): Promise<void> {
    while (!holds()) {
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
  }

  wakeWaiters(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  /** For a host that is exiting, and so has to block. */
  flushSync(): void {
    const inOrder = [...this.#queues].sort(([a], [b]) => a - b);
    for (const [, queue] of inOrder) {
      for (let chunk; (chunk = takeFirst(queue));) {
        writeAllSync(chunk.fd, chunk.bytes.view());
      }
    }
  }

  #queueOf(script: number): Queue {
    const key = this.#ordered ? script : 0;
    let queue = this.#queues.get(key);
    if (!queue) {
      this.#queues.set(
        key,
        queue = { first: undefined, last: undefined, markComplete: false },
      );
    }
    return queue;
  }

  async #drain(): Promise<void> {
    if (this.#writing) return;
    this.#writing = true;
    for (let queue; (queue = this.#queues.get(this.#turn));) {
      const chunk = takeFirst(queue);
      if (chunk) {
        if (!this.#broken.has(chunk.fd)) await this.#send(chunk);
        this.#heldBytes -= chunk.bytes.length + chunk.overhead;
        this.wakeWaiters();
      } else if (queue.markComplete) this.#queues.delete(this.#turn++);
      else break;
    }
    this.#writing = false;
    this.wakeWaiters();
  }

  async #send({ fd, bytes }: Chunk): Promise<void> {
    try {
      await writeAll(fd, bytes.view());
    } catch (error) {
      this.#broken.add(fd);
      this.#onError(error);
    }
  }
}

function takeFirst(queue: Queue): Chunk | undefined {
  const { first } = queue;
  queue.first = first?.next;
  return first;
}
