/**
 * A growable buffer of bytes. Stored separately, each small piece would cost far
 * more than its bytes, and would keep alive the large buffer it was read into.
 */
export class ByteBuffer {
  length = 0;
  #storage = new Uint8Array();

  append(bytes: Uint8Array): this {
    const length = this.length + bytes.length;
    if (length > this.#storage.length) {
      const grown = new Uint8Array(Math.max(length, 2 * this.#storage.length));
      grown.set(this.view());
      this.#storage = grown;
    }
    this.#storage.set(bytes, this.length);
    this.length = length;
    return this;
  }

  /** Returns the contents without copying them. */
  view(): Uint8Array {
    return this.#storage.subarray(0, this.length);
  }
}
