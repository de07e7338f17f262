import { Buffer } from "node:buffer";
import { ByteBuffer } from "./byte_buffer.ts";
import { ColourTracker, RESET_COLOURS } from "./colour_tracker.ts";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** A longer line is passed on in pieces, so that memory stays bounded. */
const MAX_LINE_BYTES = 1_048_576;

/**
 * Prefixes a label to each line of one stream, and to each redraw of a line after
 * a carriage return. It works on bytes, so output that is not UTF-8 is preserved.
 *
 * Wherever a label or another script's output may follow, the stream's colours are
 * reset. They are restored before its next text.
 */
export class LineLabeller {
  readonly #label: Uint8Array;
  readonly #buffersLines: boolean;
  readonly #colours = new ColourTracker();
  /** The start of a line that has not ended yet. */
  #pending = new ByteBuffer();
  #lastByte = LINE_FEED;
  /** If so, a carriage return does not end a line, as a line feed may follow. */
  #usesCrLf = false;
  #needsColourRestore = false;

  /** With `bufferLines`, no other script's output can interrupt a line. */
  constructor(label: string, { bufferLines }: { bufferLines: boolean }) {
    this.#label = Buffer.from(label);
    this.#buffersLines = bufferLines;
  }

  /** Takes the next chunk, and returns the bytes that can be written now. */
  push(chunk: Uint8Array): Uint8Array {
    const pending = this.#pending;
    // Most chunks have no colours, and searching each of their lines is slow.
    const isPlain = !this.#colours.hasActiveColours &&
      !this.#colours.isAffectedBy(chunk);
    let readyLength = 0;
    let start = 0;
    while (start < chunk.length) {
      const end = findLineEnd(chunk, start);
      const first = chunk[start];
      const followsReturn = this.#lastByte === CARRIAGE_RETURN;
      const isRedraw = followsReturn && !isLineBreak(first);
      if (followsReturn && first === LINE_FEED) this.#usesCrLf = true;
      if (isRedraw) readyLength = pending.length;
      if (isRedraw || this.#lastByte === LINE_FEED) pending.append(this.#label);
      const segment = chunk.subarray(start, end);
      if (isPlain) pending.append(segment);
      else this.#appendColoured(segment);
      this.#lastByte = chunk[end - 1] as number;
      const endsLine = this.#lastByte === LINE_FEED ||
        (this.#lastByte === CARRIAGE_RETURN && !this.#usesCrLf);
      if (endsLine || !this.#buffersLines) readyLength = pending.length;
      else if (this.#mustSplitLine(pending.length - readyLength)) {
        this.#resetColours();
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

  /** Appends bytes in which only the last one can be a line break. */
  #appendColoured(segment: Uint8Array): void {
    const pending = this.#pending;
    if (this.#needsColourRestore && !isLineBreak(segment[0])) {
      pending.append(this.#colours.restoreSequence());
      this.#needsColourRestore = false;
    }
    this.#colours.scan(segment);

    if (
      this.#colours.hasActiveColours && isLineBreak(segment[segment.length - 1])
    ) {
      pending.append(segment.subarray(0, -1));
      this.#resetColours();
      pending.append(segment.subarray(-1));
    } else pending.append(segment);
  }

  #mustSplitLine(lineLength: number): boolean {
    return lineLength > MAX_LINE_BYTES + this.#label.length &&
      !this.#colours.isInsideSequence;
  }

  #resetColours(): void {
    if (this.#needsColourRestore || !this.#colours.hasActiveColours) return;
    this.#pending.append(RESET_COLOURS);
    this.#needsColourRestore = true;
  }
}

function isLineBreak(byte: number | undefined): boolean {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

/** Returns the index after the next line break, or the length of the chunk. */
function findLineEnd(chunk: Uint8Array, start: number): number {
  for (let index = start; index < chunk.length; index++) {
    if (isLineBreak(chunk[index])) return index + 1;
  }
  return chunk.length;
}
