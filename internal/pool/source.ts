import { isCount, isObject, throwInvalid } from "../validation/check.ts";
import { asyncIteratorKey } from "../runtime/host.ts";
import { noop } from "../core/outcome.ts";
import { closeStream, iterateWebStream } from "./streams.ts";

/** An array, array-like, iterable or async iterable, but not a string. */
export type Items<T> = (ArrayLike<T> | Iterable<T> | AsyncIterable<T>) & object;

/** Who is told what an async source brings. */
export interface Reader {
  pump(): void;
  sourceThrew(error: unknown): void;
}

/** The input of a pool, pulled one item at a time. */
export interface Source<T> {
  /** How many items there are, where the input says. */
  readonly size: number | undefined;
  /** No item is left. */
  readonly done: boolean;
  /** Whether an item can be taken now. If not, one may be on its way. */
  ready(reader: Reader): boolean;
  take(): T;
  /** Lets go of the input. Gives a promise if that can be waited for. */
  close(): Promise<unknown> | undefined;
}

class IndexedSource<T> implements Source<T> {
  readonly size: number;
  private readonly items: ArrayLike<T>;
  private next = 0;

  constructor(items: ArrayLike<T>, size: number) {
    this.items = items;
    this.size = size;
  }

  get done(): boolean {
    return this.next >= this.size;
  }

  ready(): boolean {
    return this.next < this.size;
  }

  take(): T {
    try {
      return this.items[this.next++] as T;
    } catch (error) {
      this.next = this.size;
      throw error;
    }
  }

  close(): undefined {}
}

/** For work that needs an index but no item. */
export function counter(size: number): Source<undefined> {
  return new IndexedSource([], size);
}

class IteratorSource<T> implements Source<T> {
  readonly size: number | undefined;
  done = false;
  private readonly iterable: Iterable<T> | AsyncIterable<T>;
  private readonly checkItem: ItemCheck | undefined;
  private iterator: Iterator<T> | AsyncIterator<T> | undefined;
  private isAsync = false;
  private state: "empty" | "pulling" | "full" = "empty";
  private item: T | undefined;
  private taken = 0;

  constructor(iterable: Iterable<T> | AsyncIterable<T>, checkItem?: ItemCheck) {
    const { size, length = size } = iterable as Sized;
    this.size = isCount(length) ? length : undefined;
    this.iterable = iterable;
    this.checkItem = checkItem;
  }

  ready(reader: Reader): boolean {
    if (this.state === "empty" && !this.done) {
      this.state = "pulling";
      try {
        const step = (this.iterator ??= this.open()).next();
        if (this.isAsync) this.receiveLater(step, reader);
        else this.receive(step as IteratorResult<T>);
      } catch (error) {
        this.giveUp(error, reader);
      }
    }
    return this.state === "full";
  }

  take(): T {
    const item = this.item as T;
    this.item = undefined;
    this.state = "empty";
    this.checkItem?.(item, this.taken++);
    return item;
  }

  close(): Promise<unknown> | undefined {
    if (this.done) return;
    this.done = true;
    const closed = this.iterator?.return?.();
    // A stream's own iterator cannot close it before, or during, a read.
    if (!this.iterator || this.state === "pulling") closeStream(this.iterable);
    if (!this.isAsync) return;
    const closing = Promise.resolve(closed);
    // Behind a pull that has stalled, the source may never get to close.
    if (this.state === "pulling") closing.catch(noop);
    else return closing;
  }

  private open(): Iterator<T> | AsyncIterator<T> {
    const iterable = this.iterable;
    this.isAsync = has(iterable, asyncIteratorKey());
    return this.isAsync
      ? iterateWebStream<T>(iterable) ??
        (iterable as AsyncIterable<T>)[asyncIteratorKey()]()
      : (iterable as Iterable<T>)[Symbol.iterator]();
  }

  private async receiveLater(
    step: IteratorResult<T> | Promise<IteratorResult<T>>,
    reader: Reader,
  ): Promise<void> {
    try {
      this.receive(await step);
    } catch (error) {
      return this.giveUp(error, reader);
    }
    reader.pump();
  }

  private receive(step: IteratorResult<T>): void {
    if (!isObject(step)) {
      throwInvalid("read the input", "next()", "an iterator result", step);
    }
    if (step.done) this.done = true;
    else this.item = step.value;
    this.state = this.done ? "empty" : "full";
  }

  // As in `for…of`, an iterator that has thrown is not closed.
  private giveUp(error: unknown, reader: Reader): void {
    if (this.done) return;
    this.done = true;
    reader.sourceThrew(error);
  }
}

interface Sized {
  length?: unknown;
  size?: unknown;
}

type ItemCheck = (item: unknown, index: number) => void;

function has(object: object, method: symbol): boolean {
  return typeof (object as Record<symbol, unknown>)[method] === "function";
}

function isIterable(value: object): boolean {
  return has(value, asyncIteratorKey()) || has(value, Symbol.iterator);
}

export function isArrayLike(value: unknown): value is ArrayLike<unknown> {
  return isObject(value) && isCount((value as Sized).length);
}

export function isItems(value: unknown): value is Items<unknown> {
  return isArrayLike(value) || (isObject(value) && isIterable(value));
}

/** `checkItem` sees every item: up front where they are all at hand. */
export function readSource<T>(
  action: string,
  name: string,
  items: Items<T>,
  checkItem?: ItemCheck,
): Source<T> {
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
  return new IndexedSource(list, list.length);
}
