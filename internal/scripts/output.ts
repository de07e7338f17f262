import { type Descriptor, write, writeNow } from "./write.ts";

interface Chunk {
  fd: Descriptor;
  bytes: Uint8Array;
}

interface Queue {
  chunks: Chunk[];
  complete: boolean;
}

/**
 * Passes the scripts' output on to the host's, one write at a time. When
 * ordered, each script has a queue and a turn; otherwise all share the first.
 */
export class Output {
  readonly #ordered: boolean;
  readonly #maxBuffer: number;
  readonly #onError: (error: unknown) => void;
  readonly #queues = new Map<number, Queue>();
  readonly #waiting: (() => void)[] = [];
  #turn = 0;
  #heldBytes = 0;
  #writing = false;
  /** Descriptors that have failed, and take no more. */
  readonly #broken = new Set<Descriptor>();

  constructor(
    ordered: boolean,
    maxBuffer: number,
    onError: (error: unknown) => void,
  ) {
    this.#ordered = ordered;
    this.#maxBuffer = maxBuffer;
    this.#onError = onError;
  }

  add(script: number, fd: Descriptor, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.#queueOf(script).chunks.push({ fd, bytes });
    this.#heldBytes += bytes.length;
    this.#drain();
  }

  /** The script will add no more, so the next may have its turn. */
  complete(script: number): void {
    if (!this.#ordered) return;
    this.#queueOf(script).complete = true;
    this.#drain();
  }

  /** Whether the script may be read further. */
  hasRoom(script: number): boolean {
    // The script whose turn it is needs no buffer, and must never wait for one.
    return this.#ordered && script > this.#turn
      ? this.#heldBytes < this.#maxBuffer
      : !this.#queues.get(this.#ordered ? script : 0)?.chunks.length;
  }

  get flushed(): boolean {
    return !this.#writing;
  }

  /** Resolves once `holds` does, which is asked after each write and `wake`. */
  async when(holds: () => boolean): Promise<void> {
    while (!holds()) {
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
  }

  wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  /** For a host that is exiting, and so has to block. */
  flushNow(): void {
    const inOrder = [...this.#queues].sort(([a], [b]) => a - b);
    for (const [, { chunks }] of inOrder) {
      for (const { fd, bytes } of chunks.splice(0)) writeNow(fd, bytes);
    }
  }

  #queueOf(script: number): Queue {
    const key = this.#ordered ? script : 0;
    let queue = this.#queues.get(key);
    if (!queue) this.#queues.set(key, queue = { chunks: [], complete: false });
    return queue;
  }

  async #drain(): Promise<void> {
    if (this.#writing) return;
    this.#writing = true;
    for (let queue; (queue = this.#queues.get(this.#turn));) {
      const chunk = queue.chunks.shift();
      if (chunk) {
        if (!this.#broken.has(chunk.fd)) await this.#send(chunk);
        this.#heldBytes -= chunk.bytes.length;
        this.wake();
      } else if (queue.complete) this.#queues.delete(this.#turn++);
      else break;
    }
    this.#writing = false;
    this.wake();
  }

  async #send({ fd, bytes }: Chunk): Promise<void> {
    try {
      await write(fd, bytes);
    } catch (error) {
      this.#broken.add(fd);
      this.#onError(error);
    }
  }
}
