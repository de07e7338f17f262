/**
 * Gathers small pieces in one buffer. Kept apart, each would cost far more than
 * its bytes, and keep alive the large buffer that it was read into.
 */
export class ByteBuffer {
  length = 0;
  #buffer = new Uint8Array();

  append(piece: Uint8Array): this {
    const length = this.length + piece.length;
    if (length > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(length, 2 * this.#buffer.length));
      grown.set(this.view());
      this.#buffer = grown;
    }
    this.#buffer.set(piece, this.length);
    this.length = length;
    return this;
  }

  view(): Uint8Array {
    return this.#buffer.subarray(0, this.length);
  }
}
