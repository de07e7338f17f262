import { Buffer } from "node:buffer";

const ESCAPE = 0x1b;

/** The escape sequence that resets every colour and text attribute. */
export const RESET_COLOURS: Uint8Array = /* @__PURE__ */ Buffer.from("\x1b[0m");

/** A longer sequence is ignored, so that memory stays bounded. */
const MAX_SEQUENCE_LENGTH = 256;

/** The codes that take a palette index (`5;n`) or a true colour (`2;r;g;b`). */
const EXTENDED_COLOUR_CODES = [38, 48, 58];

/** Codes that replace one another, and the code that turns them off. */
interface AttributeCodes {
  ranges: [first: number, last: number][];
  offCode: number;
}

const TEXT_ATTRIBUTES: Record<string, AttributeCodes> = {
  bold: { ranges: [[1, 1]], offCode: 22 },
  dim: { ranges: [[2, 2]], offCode: 22 },
  italic: { ranges: [[3, 3], [20, 20]], offCode: 23 },
  underline: { ranges: [[4, 4], [21, 21]], offCode: 24 },
  blink: { ranges: [[5, 6]], offCode: 25 },
  inverse: { ranges: [[7, 7]], offCode: 27 },
  hidden: { ranges: [[8, 8]], offCode: 28 },
  strikethrough: { ranges: [[9, 9]], offCode: 29 },
  font: { ranges: [[11, 19]], offCode: 10 },
  foreground: { ranges: [[30, 38], [90, 97]], offCode: 39 },
  background: { ranges: [[40, 48], [100, 107]], offCode: 49 },
  frame: { ranges: [[51, 52]], offCode: 54 },
  overline: { ranges: [[53, 53]], offCode: 55 },
  underlineColour: { ranges: [[58, 58]], offCode: 59 },
};

const ATTRIBUTE_ENTRIES = /* @__PURE__ */ Object.entries(TEXT_ATTRIBUTES);

/**
 * Tracks the colours and other text attributes that a stream has turned on with
 * ANSI "select graphic rendition" (SGR) sequences, such as `ESC [ 31 m`.
 */
export class ColourTracker {
  /** The SGR parameters that turned on each active attribute. */
  readonly #parametersByAttribute = new Map<string, string>();
  /** What has followed the escape byte of an unfinished sequence. */
  #partialSequence: string | undefined;

  get hasActiveColours(): boolean {
    return this.#parametersByAttribute.size > 0;
  }

  /** If so, inserting any bytes at this point would corrupt a sequence. */
  get isInsideSequence(): boolean {
    return this.#partialSequence !== undefined;
  }

  /** Returns the sequence that turns the active attributes on again after a reset. */
  restoreSequence(): Uint8Array {
    const parameters = [...this.#parametersByAttribute.values()];
    return Buffer.from(`\x1b[${parameters.join(";")}m`);
  }

  /** Whether the stream's next bytes have any part of an escape sequence. */
  isAffectedBy(bytes: Uint8Array): boolean {
    return this.isInsideSequence || bytes.includes(ESCAPE);
  }

  /** Reads the stream's next bytes. A sequence may span several calls. */
  scan(bytes: Uint8Array): void {
    for (let index = 0; index < bytes.length; index++) {
      if (!this.isInsideSequence) index = bytes.indexOf(ESCAPE, index);
      if (index === -1) return;
      this.#scanSequenceByte(bytes[index] as number);
    }
  }

  #scanSequenceByte(byte: number): void {
    const previous = this.#partialSequence;
    if (byte === ESCAPE) {
      this.#partialSequence = "";
      return;
    }
    const character = String.fromCharCode(byte);
    const isUnfinished = previous
      ? /[\d:;]/.test(character) && previous.length < MAX_SEQUENCE_LENGTH
      : character === "[";
    this.#partialSequence = isUnfinished ? previous + character : undefined;
    if (previous && character === "m") this.#applySgr(previous.slice(1));
    // `ESC c` resets the whole terminal.
    if (!previous && character === "c") this.#parametersByAttribute.clear();
  }

  #applySgr(parameterList: string): void {
    const parameters = parameterList.split(";");
    while (parameters.length > 0) {
      let count = 1;
      if (EXTENDED_COLOUR_CODES.includes(Number(parameters[0]))) {
        count = Number(parameters[1]) === 2 ? 5 : 3;
      }
      this.#applyAttribute(parameters.splice(0, count).join(";"));
    }
  }

  #applyAttribute(parameters: string): void {
    // An empty parameter means 0.
    const code = parseInt(parameters) || 0;
    const active = this.#parametersByAttribute;
    if (code === 0) return active.clear();
    for (const [name, { ranges, offCode }] of ATTRIBUTE_ENTRIES) {
      if (code === offCode) active.delete(name);
      if (ranges.some(([first, last]) => code >= first && code <= last)) {
        active.set(name, parameters);
      }
    }
  }
}
