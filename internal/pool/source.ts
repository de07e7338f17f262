import { isCount, isObject, throwInvalid } from "../validation/check.ts";
import { asyncIteratorKey } from "../runtime/host.ts";
import { noop } from "../core/outcome.ts";
import { closeStream, iterateWebStream } from "./input_streams.ts";

/** An array, array-like, iterable or async iterable, but not a string. */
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
  private readonly items: ArrayLike<T>;
  private nextIndex = 0;

  constructor(items: ArrayLike<T>, size: number) {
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
  private readonly iterable: Iterable<T> | AsyncIterable<T>;
  private readonly checkItem: ItemValidator | undefined;
  private iterator: Iterator<T> | AsyncIterator<T> | undefined;
  private isAsync = false;
  private bufferState: "empty" | "reading" | "full" = "empty";
  private bufferedItem: T | undefined;
  private nextIndex = 0;

  constructor(
    iterable: Iterable<T> | AsyncIterable<T>,
    checkItem?: ItemValidator,
  ) {
    const { size, length = size } = iterable as MaybeSized;
    this.size = isCount(length) ? length : undefined;
    this.iterable = iterable;
    this.checkItem = checkItem;
  }

  poll(listener: SourceListener): boolean {
    if (this.bufferState === "empty" && !this.isDone) {
      this.bufferState = "reading";
      try {
        this.iterator ??= this.openIterator();
        const result = this.iterator.next();
        if (this.isAsync) this.awaitResult(result, listener);
        else this.bufferResult(result as IteratorResult<T>);
      } catch (error) {
        this.onReadError(error, listener);
      }
    }
    return this.bufferState === "full";
  }

  take(): T {
    const item = this.bufferedItem as T;
    this.bufferedItem = undefined;
    this.bufferState = "empty";
    this.checkItem?.(item, this.nextIndex++);
    return item;
  }

  close(): Promise<unknown> | undefined {
    if (this.isDone) return;
    this.isDone = true;
    const returned = this.iterator?.return?.();
    const isReading = this.bufferState === "reading";
    // A stream's own iterator cannot close it before the first read, or during one.
    if (!this.iterator || isReading) closeStream(this.iterable);
    if (!this.isAsync) return;
    const closing = Promise.resolve(returned);
    // `return` queues behind a pending read, so it may never settle.
    if (isReading) closing.catch(noop);
    else return closing;
  }

  private openIterator(): Iterator<T> | AsyncIterator<T> {
    const iterable = this.iterable;
    this.isAsync = hasMethod(iterable, asyncIteratorKey());
    return this.isAsync
      ? iterateWebStream<T>(iterable) ??
        (iterable as AsyncIterable<T>)[asyncIteratorKey()]()
      : (iterable as Iterable<T>)[Symbol.iterator]();
  }

  private async awaitResult(
    result: IteratorResult<T> | Promise<IteratorResult<T>>,
    listener: SourceListener,
  ): Promise<void> {
    try {
      this.bufferResult(await result);
    } catch (error) {
      return this.onReadError(error, listener);
    }
    listener.dispatch();
  }

  private bufferResult(result: IteratorResult<T>): void {
    if (!isObject(result)) {
      throwInvalid("read the input", "next()", "an iterator result", result);
    }
    if (result.done) this.isDone = true;
    else this.bufferedItem = result.value;
    this.bufferState = this.isDone ? "empty" : "full";
  }

  // As in `for…of`, an iterator that has thrown is not closed.
  private onReadError(error: unknown, listener: SourceListener): void {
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
 * Checks a call's input, and returns a source for it. `checkItem` is applied to
 * all items of an array at once, and to those of an iterable as they are taken.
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
  if (!Array.isArray(items) && isIterable(items)) {
    return new IteratorSource(items as Iterable<T>, checkItem);
  }
  const list = items as ArrayLike<T>;
  if (checkItem) {
    for (let i = 0; i < list.length; i++) {
      checkItem(list[i], i);
    }
  }
  return new ArraySource(list, list.length);
}
