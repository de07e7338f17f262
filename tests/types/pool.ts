// This file is compiled and never run.
// deno-lint-ignore-file require-await
import {
  anyBy,
  doUntil,
  everyBy,
  first,
  forEach,
  type ItemFunction,
  loopUntil,
  map,
  mapIterable,
  mapSettled,
  parallel,
  type PoolOptions,
  type Results,
  type Task,
  times,
  tryThen,
} from "@bide/async";
import { typeOf } from "./type_of.js";

declare const names: string[];
declare function count(): Promise<number>;
declare function mixed(): string | PromiseLike<number> | null;

// A type argument may name the awaited result.
typeOf(await map<string, number>(names, async (name) => name.length)).is<
  number[]
>();
typeOf(
  await map<string, number>(names, (name) => name ? count() : 0, {
    onDiscard: (value) => typeOf(value).is<number>(),
  }),
).is<number[]>();
typeOf(
  await map<string, { kind: "a" | "b" }>(names, async () => ({ kind: "a" })),
).is<{ kind: "a" | "b" }[]>();
typeOf(await mapSettled<string, number>(names, count)).is<
  PromiseSettledResult<number>[]
>();
typeOf(mapIterable<string, number>(names, count, { limit: 2 })).is<
  AsyncIterableIterator<number>
>();
typeOf(await times<number>(2, count)).is<number[]>();
typeOf(await parallel<number>([count, () => 1])).is<number[]>();
typeOf(await first<number>([count, () => 1])).is<number>();
typeOf(await loopUntil<number>((_, last) => last === 1, count)).is<
  number | undefined
>();
typeOf(await doUntil<number>(count, (_, last) => last > 1)).is<number>();
typeOf(await tryThen<number, string>(count, async () => "a")).is<
  number | string
>();
await forEach<string>(names, async (name) => name.length);
await anyBy<string>(names, async (name) => name === "a");
await everyBy<string>(names, async (name) => name === "a");
// @ts-expect-error: the function resolves with a string
await map<string, number>(names, async (name) => name);
// @ts-expect-error: the fallback resolves with a string
await tryThen<number, number>(count, async () => "a");

// A type argument may also name the promise.
typeOf(await map<string, Promise<number>>(names, count)).is<number[]>();
typeOf(await times<Promise<number>>(2, count)).is<number[]>();
typeOf(await first<Promise<number>>([count])).is<number>();
typeOf(await parallel<[typeof count]>([count])).is<[number]>();

// Without type arguments, a union of values and promises is inferred in full.
type Mixed = string | number | null;
typeOf(await map(names, mixed)).is<Mixed[]>();
typeOf(await times(2, mixed)).is<Mixed[]>();
typeOf(await parallel(new Set([mixed]))).is<Mixed[]>();
typeOf(await first(new Set([mixed]))).is<Mixed>();
typeOf(await doUntil(mixed, () => true)).is<Mixed>();
typeOf(await tryThen(mixed, async () => new Date())).is<Mixed | Date>();
typeOf(await tryThen(count, () => "a" as string)).is<number | string>();
typeOf(await tryThen(count, () => Promise.reject(new Error()))).is<number>();
typeOf(await map(names, () => Promise.reject(new Error()))).is<never[]>();

// Generic code can pass its own type parameters on.
export function mapInPairs<T, R>(
  items: T[],
  fn: ItemFunction<T, R>,
): Promise<Awaited<R>[]> {
  return map(items, fn, { limit: 2 });
}
export function mapAsync<T, R>(
  items: T[],
  fn: (item: T) => Promise<R>,
): Promise<R[]> {
  return map(items, fn);
}
export function mapEither<T, R>(
  items: T[],
  fn: (item: T) => R | PromiseLike<R>,
): Promise<R[]> {
  return map(items, fn);
}
export function mapExplicitly<T, R>(
  items: T[],
  fn: (item: T) => Promise<R>,
): Promise<R[]> {
  return map<T, R>(items, fn);
}
export function loadAll<Tasks extends { [K in keyof Tasks]: Task }>(
  tasks: Tasks & object,
  options: PoolOptions<unknown, Results<Tasks>[keyof Tasks]>,
): Promise<Results<Tasks>> {
  return parallel<Tasks>(tasks, options);
}

interface Loaders {
  total(): Promise<number>;
  name(): string;
}
declare const loaders: Loaders;
await parallel(loaders, {
  onDiscard: (value) => typeOf(value).is<number | string>(),
});
