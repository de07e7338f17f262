import { Buffer } from "node:buffer";

const NEWLINE = 0x0a;

/** A longer line is passed on in pieces, so that memory stays bounded. */
const LONGEST_LINE = 2 ** 20;

/**
 * Starts each line of one stream with a label. It works on bytes, so output
 * that is not UTF-8 passes unharmed.
 */
export class Labeller {
  readonly #label: Uint8Array;
  readonly #mostHeld: number;
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  #midLine = false;

  /** With `wholeLines`, a line is held until it ends, lest another cut in. */
  constructor(name: string, wholeLines: boolean) {
    this.#label = Buffer.from(`${name}: `);
    this.#mostHeld = wholeLines ? LONGEST_LINE : 0;
  }

  /** Gives the bytes that can be written now. */
  push(chunk: Uint8Array): Uint8Array {
    let complete = 0;
    for (let start = 0; start < chunk.length;) {
      const newline = chunk.indexOf(NEWLINE, start);
      const end = newline < 0 ? chunk.length : newline + 1;
      if (!this.#midLine) this.#held.push(this.#label);
      this.#held.push(chunk.subarray(start, end));
      this.#midLine = newline < 0;
      this.#heldBytes = this.#midLine ? this.#heldBytes + end - start : 0;
      if (!this.#midLine || this.#heldBytes > this.#mostHeld) {
        complete = this.#held.length;
        this.#heldBytes = 0;
      }
      start = end;
    }
    return Buffer.concat(this.#held.splice(0, complete));
  }

  /** Gives the rest, ended so that the next label starts a line. */
  end(): Uint8Array {
    return this.push(this.#midLine ? Uint8Array.of(NEWLINE) : Uint8Array.of());
  }
}
