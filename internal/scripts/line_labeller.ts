import { Buffer } from "node:buffer";
import { ByteBuffer } from "./byte_buffer.ts";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** A longer line is passed on in pieces, so that memory stays bounded. */
const MAX_LINE_BYTES = 2 ** 20;

/**
 * Prefixes a label to each line of one stream, and to each redraw of a line after
 * a carriage return. It works on bytes, so output that is not UTF-8 is preserved.
 */
export class LineLabeller {
  readonly #label: Uint8Array;
  readonly #maxPendingBytes: number;
  /** The start of a line that has not ended yet. */
  #pending = new ByteBuffer();
  #lastByte = LINE_FEED;
  /** If so, a carriage return does not end a line, as a line feed may follow. */
  #usesCrLf = false;

  /** With `bufferLines`, no other script's output can interrupt a line. */
  constructor(label: string, { bufferLines }: { bufferLines: boolean }) {
    this.#label = Buffer.from(label);
    this.#maxPendingBytes = bufferLines
      ? MAX_LINE_BYTES + this.#label.length
      : 0;
  }

  /** Takes the next chunk, and returns the bytes that can be written now. */
  push(chunk: Uint8Array): Uint8Array {
    const pending = this.#pending;
    let readyLength = 0;
    let start = 0;
    while (start < chunk.length) {
      const end = findLineEnd(chunk, start);
      const first = chunk[start];
      const last = chunk[end - 1] as number;
      const followsReturn = this.#lastByte === CARRIAGE_RETURN;
      const isRedraw = followsReturn && first !== LINE_FEED &&
        first !== CARRIAGE_RETURN;
      if (followsReturn && first === LINE_FEED) this.#usesCrLf = true;
      if (isRedraw) readyLength = pending.length;
      if (isRedraw || this.#lastByte === LINE_FEED) pending.append(this.#label);
      pending.append(chunk.subarray(start, end));
      this.#lastByte = last;
      const endsLine = last === LINE_FEED ||
        (last === CARRIAGE_RETURN && !this.#usesCrLf);
      if (endsLine || pending.length - readyLength > this.#maxPendingBytes) {
        readyLength = pending.length;
      }
      start = end;
    }
    if (readyLength > 0) {
      const rest = pending.view().subarray(readyLength);
      this.#pending = new ByteBuffer().append(rest);
    }
    return pending.view().subarray(0, readyLength);
  }

  /** Returns the last line, terminated so that the next label starts a line. */
  end(): Uint8Array {
    if (this.#lastByte === LINE_FEED) return new Uint8Array();
    return this.push(Uint8Array.of(LINE_FEED));
  }
}

/** Returns the index after the next line break, or the length of the chunk. */
function findLineEnd(chunk: Uint8Array, start: number): number {
  for (let index = start; index < chunk.length; index++) {
    const byte = chunk[index];
    if (byte === LINE_FEED || byte === CARRIAGE_RETURN) return index + 1;
  }
  return chunk.length;
}
