import { isCount, isObject, throwInvalid } from "../validation/check.ts";
import { asyncIteratorKey } from "../runtime/host.ts";
import { noop } from "../core/outcome.ts";
import { closeStream, iterateWebStream } from "./input_streams.ts";
import { snapshotItems } from "./snapshot.ts";

/**
 * An array, array-like, iterable or async iterable, but not a string. An array
 * or array-like is copied at the call, and any other iterable is read lazily.
 */
export type Items<T> = (ArrayLike<T> | Iterable<T> | AsyncIterable<T>) & object;

/** Is notified when a read of a source completes or fails. */
export interface SourceListener {
  /** Called when an asynchronous read has produced an item, or the end. */
  dispatch(): void;
  onSourceError(error: unknown): void;
}

/** The input of a pool, which is taken one item at a time. */
export interface ItemSource<T> {
  /** The number of items, if the input has a `length` or a `size`. */
  readonly size: number | undefined;
  readonly isDone: boolean;
  /** Our own copy of all the items. One that has been taken may be overwritten. */
  readonly ownCopy?: unknown[] | undefined;
  /** Starts a read if one is needed. True if an item can be taken now. */
  poll(listener: SourceListener): boolean;
  take(): T;
  /** Closes the input. Returns a promise if closing can be waited for. */
  close(): Promise<unknown> | undefined;
}

/** Throws if an item is invalid. */
type ItemValidator = (item: unknown, index: number) => void;

interface MaybeSized {
  length?: unknown;
  size?: unknown;
}

class ArraySource<T> implements ItemSource<T> {
  readonly size: number;
  readonly ownCopy: unknown[] | undefined;
  private readonly items: ArrayLike<T>;
  private nextIndex = 0;

  constructor(items: ArrayLike<T>, size: number, ownCopy?: unknown[]) {
    this.ownCopy = ownCopy;
    this.items = items;
    this.size = size;
  }

  get isDone(): boolean {
    return this.nextIndex >= this.size;
  }

  poll(): boolean {
    return this.nextIndex < this.size;
  }

  take(): T {
    try {
      return this.items[this.nextIndex++] as T;
    } catch (error) {
      // A getter that throws ends the input, as it would end an iterator.
      this.nextIndex = this.size;
      throw error;
    }
  }

  close(): undefined {}
}

/** Returns a source of `size` items, for tasks that need only their index. */
export function createIndexSource(size: number): ItemSource<undefined> {
  return new ArraySource([], size);
}

/** Reads a sync or async iterable lazily, with a buffer of one item. */
class IteratorSource<T> implements ItemSource<T> {
  readonly size: number | undefined;
  isDone = false;
  readonly #iterable: Iterable<T> | AsyncIterable<T>;
  readonly #checkItem: ItemValidator | undefined;
  #iterator: Iterator<T> | AsyncIterator<T> | undefined;
  #isAsync = false;
  #bufferState: "empty" | "reading" | "full" = "empty";
  #bufferedItem: T | undefined;
  #nextIndex = 0;

  constructor(
    iterable: Iterable<T> | AsyncIterable<T>,
    checkItem?: ItemValidator,
  ) {
    const { size, length = size } = iterable as MaybeSized;
    this.size = isCount(length) ? length : undefined;
    this.#iterable = iterable;
    this.#checkItem = checkItem;
  }

  poll(listener: SourceListener): boolean {
    if (this.#bufferState === "empty" && !this.isDone) {
      this.#bufferState = "reading";
      try {
        this.#iterator ??= this.#openIterator();
        const result = this.#iterator.next();
        if (this.#isAsync) this.#awaitResult(result, listener);
        else this.#bufferResult(result as IteratorResult<T>);
      } catch (error) {
        this.#onReadError(error, listener);
      }
    }
    return this.#bufferState === "full";
  }

  take(): T {
    const item = this.#bufferedItem as T;
    this.#bufferedItem = undefined;
    this.#bufferState = "empty";
    this.#checkItem?.(item, this.#nextIndex++);
    return item;
  }

  close(): Promise<unknown> | undefined {
    if (this.isDone) return;
    this.isDone = true;
    const returned = this.#iterator?.return?.();
    const isReading = this.#bufferState === "reading";
    // A stream's own iterator cannot close it before the first read, or during one.
    if (!this.#iterator || isReading) closeStream(this.#iterable);
    if (!this.#isAsync) return;
    const closing = Promise.resolve(returned);
    // `return` queues behind a pending read, so it may never settle.
    if (isReading) closing.catch(noop);
    else return closing;
  }

  #openIterator(): Iterator<T> | AsyncIterator<T> {
    const iterable = this.#iterable;
    this.#isAsync = hasMethod(iterable, asyncIteratorKey());
    return this.#isAsync
      ? iterateWebStream<T>(iterable) ??
        (iterable as AsyncIterable<T>)[asyncIteratorKey()]()
      : (iterable as Iterable<T>)[Symbol.iterator]();
  }

  async #awaitResult(
    result: IteratorResult<T> | Promise<IteratorResult<T>>,
    listener: SourceListener,
  ): Promise<void> {
    try {
      this.#bufferResult(await result);
    } catch (error) {
      return this.#onReadError(error, listener);
    }
    listener.dispatch();
  }

  #bufferResult(result: IteratorResult<T>): void {
    if (!isObject(result)) {
      throwInvalid("read the input", "next()", "an iterator result", result);
    }
    if (result.done) this.isDone = true;
    else this.#bufferedItem = result.value;
    this.#bufferState = this.isDone ? "empty" : "full";
  }

  // As in `for…of`, an iterator that has thrown is not closed.
  #onReadError(error: unknown, listener: SourceListener): void {
    if (this.isDone) return;
    this.isDone = true;
    listener.onSourceError(error);
  }
}

function hasMethod(object: object, key: symbol): boolean {
  return typeof (object as Record<symbol, unknown>)[key] === "function";
}

function isIterable(value: object): boolean {
  return hasMethod(value, asyncIteratorKey()) ||
    hasMethod(value, Symbol.iterator);
}

export function isArrayLike(value: unknown): value is ArrayLike<unknown> {
  return isObject(value) && isCount((value as MaybeSized).length);
}

export function isItems(value: unknown): value is Items<unknown> {
  return isArrayLike(value) || (isObject(value) && isIterable(value));
}

/**
 * Returns the input as an array-like, or `undefined` if it is to be read lazily.
 * A queue or a linked list may have a `length` too, but it has no indexes.
 */
function toArrayLike<T>(items: Items<T>): ArrayLike<T> | undefined {
  if (Array.isArray(items)) return items;
  if (!isArrayLike(items) || hasMethod(items, asyncIteratorKey())) return;
  const iterable = items as ArrayLike<T> & Iterable<T>;
  const hasCustomIterator = hasMethod(items, Symbol.iterator) &&
    iterable[Symbol.iterator] !== Array.prototype.values &&
    !ArrayBuffer.isView(items);
  if (!hasCustomIterator) return iterable;
  return 0 in items ? [...iterable] : undefined;
}

/**
 * Checks a call's input, and returns a source for it. An array or array-like is
 * copied and passed to `checkItem` at once. Any other iterable is read lazily.
 */
export function createSource<T>(
  action: string,
  name: string,
  items: Items<T>,
  checkItem?: ItemValidator,
): ItemSource<T> {
  if (!isItems(items)) {
    const rule = "an array, array-like, iterable or async iterable object";
    throwInvalid(action, name, rule, items);
  }
  const list = toArrayLike(items);
  if (!list) return new IteratorSource(items as Iterable<T>, checkItem);
  const { length } = list;
  const copy = snapshotItems(list, length);
  if (checkItem) {
    for (let index = 0; index < length; index++) checkItem(copy[index], index);
  }
  const isOwnArray = copy !== list && Array.isArray(copy);
  return new ArraySource(copy, length, isOwnArray ? copy : undefined);
}
