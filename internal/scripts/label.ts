import { Buffer } from "node:buffer";
import { Bytes } from "./bytes.ts";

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
  #held = new Bytes();
  #midLine = false;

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
      const newline = chunk.indexOf(NEWLINE, start);
      const end = newline < 0 ? chunk.length : newline + 1;
      if (!this.#midLine) held.add(this.#label);
      held.add(chunk.subarray(start, end));
      this.#midLine = newline < 0;
      if (!this.#midLine || held.length - complete > this.#mostHeld) {
        complete = held.length;
      }
      start = end;
    }
    if (complete > 0) {
      this.#held = new Bytes().add(held.view().subarray(complete));
    }
    return held.view().subarray(0, complete);
  }

  /** Gives the rest, ended so that the next label starts a line. */
  end(): Uint8Array {
    return this.push(this.#midLine ? Uint8Array.of(NEWLINE) : Uint8Array.of());
  }
}
