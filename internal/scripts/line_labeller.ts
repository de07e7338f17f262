import { Buffer } from "node:buffer";
import { ByteBuffer } from "./byte_buffer.ts";

const NEWLINE = 0x0a;
const RETURN = 0x0d;

/** A longer line is passed on in pieces, so that memory stays bounded. */
const LONGEST_LINE = 2 ** 20;

/**
 * Starts each line of one stream with a label, and each redrawing of a line by a
 * carriage return. It works on bytes, so output that is not UTF-8 passes unharmed.
 */
export class LineLabeller {
  readonly #label: Uint8Array;
  readonly #mostHeld: number;
  #held = new ByteBuffer();
  #lastByte = NEWLINE;
  /** Its lines end in both, so after a return the newline may be yet to come. */
  #usesCrLf = false;

  /** With `wholeLines`, a line is held until it ends, lest another cut in. */
  constructor(label: string, wholeLines: boolean) {
    this.#label = Buffer.from(label);
    this.#mostHeld = wholeLines ? LONGEST_LINE + this.#label.length : 0;
  }

  /** Gives the bytes that can be written now. */
  push(chunk: Uint8Array): Uint8Array {
    const held = this.#held;
    let complete = 0;
    for (let start = 0; start < chunk.length;) {
      const end = endOfLine(chunk, start);
      const first = chunk[start];
      const afterReturn = this.#lastByte === RETURN;
      const redraws = afterReturn && first !== NEWLINE && first !== RETURN;
      this.#usesCrLf ||= afterReturn && first === NEWLINE;
      if (redraws) complete = held.length;
      if (redraws || this.#lastByte === NEWLINE) held.append(this.#label);
      held.append(chunk.subarray(start, end));
      const last = this.#lastByte = chunk[end - 1]!;
      const isWhole = last === NEWLINE || (last === RETURN && !this.#usesCrLf);
      if (isWhole || held.length - complete > this.#mostHeld) {
        complete = held.length;
      }
      start = end;
    }
    if (complete > 0) {
      this.#held = new ByteBuffer().append(held.view().subarray(complete));
    }
    return held.view().subarray(0, complete);
  }

  /** Gives the rest, ended so that the next label starts a line. */
  end(): Uint8Array {
    return this.push(
      Uint8Array.from(this.#lastByte === NEWLINE ? [] : [NEWLINE]),
    );
  }
}

/** Just past the next newline or return, or the end of the chunk. */
function endOfLine(chunk: Uint8Array, start: number): number {
  let at = start;
  while (
    at < chunk.length - 1 && chunk[at] !== NEWLINE && chunk[at] !== RETURN
  ) at++;
  return at + 1;
}
