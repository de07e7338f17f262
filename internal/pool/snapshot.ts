import { hasOwn } from "../runtime/host.ts";
import { toStringTagOf } from "../runtime/type_tag.ts";

/**
 * After this many holes in a row, a copy stops visiting every index. That
 * bounds the time and memory that an input such as `{ length: 1e12 }` takes.
 */
const MAX_CONSECUTIVE_HOLES = 1_000_000;

/**
 * Copies the first `length` items, so that later changes to the input have no
 * effect. The `length` of the copy itself is meaningless.
 *
 * If a getter throws, the copy throws the same error at the same index. The
 * items before it are then still processed, as those of an iterator would be.
 */
export function snapshotItems<T>(
  items: ArrayLike<T>,
  length: number,
): ArrayLike<T> {
  // As a plain array, a large buffer would take eight times the memory.
  const TypedArray = ArrayBuffer.isView(items) &&
    Reflect.get(globalThis, toStringTagOf(items));
  if (TypedArray) return new TypedArray(items);

  const copy = new Array<T | undefined>(
    Math.min(length, MAX_CONSECUTIVE_HOLES),
  );
  let index = 0;
  try {
    // A proxy that computes its items may have more than memory can hold.
    const isComputed = length > copy.length && !hasOwn(items, 0) &&
      items[0] !== undefined;
    if (isComputed) return items;
    for (
      let holes = 0;
      index < length && holes < MAX_CONSECUTIVE_HOLES;
      index++
    ) {
      const item = items[index];
      copy[index] = item;
      holes = item !== undefined || index in items ? 0 : holes + 1;
    }
    if (index < length) {
      // The remaining items of a sparse input are found by its keys.
      const scannedCount = index;
      for (const key of Object.getOwnPropertyNames(items)) {
        index = Number(key);
        if (index >= scannedCount) copy[index] = items[index];
      }
    }
  } catch (error) {
    Object.defineProperty(copy, index, {
      get() {
        throw error;
      },
    });
  }
  return copy as ArrayLike<T>;
}
