// This file is compiled and never run. Ordinary callback code must compile
// without casts, with or without annotations.
import {
  anyByAsync,
  doUntilAsync,
  mapFunAsync,
  parallel,
  trythenAsync,
  untilAsync,
} from "@bide/async/callback";
import { typeOf } from "./type_of.js";

type Reply<T> = (error: Error | null, value?: T) => void;
declare function readFile(
  name: string,
  reply: (error: Error | null, text: string) => void,
): void;

untilAsync(
  (i, next) => next(null, i > 2),
  (_i, next) => next(),
  (error) => error?.message,
);
doUntilAsync(
  function (i, next) {
    next(null, this.step * i, "more");
  },
  (i: number, next: Reply<boolean>) => next(null, i > 2),
  (_error: Error | null, total: number, text: string) => total + text,
  { step: 2 },
);

trythenAsync(
  (next) => readFile("a", next),
  (next) => readFile("b", next),
  (_error, text) => text,
);
trythenAsync(
  (next) => next(new Error()),
  (error, next) => next(null, error.message),
  () => {},
);
trythenAsync(
  () => {},
  (_error: Error, next: Reply<string>) => next(null, ""),
  () => {},
);

mapFunAsync(
  (i: number, next: Reply<string>) => next(null, `${i}`),
  2,
  (_error, all) => typeOf(all).is<string[]>(),
);
mapFunAsync(
  (i, next) => next(null, i),
  2,
  { limit: 1 },
  (error, all) => error ?? all.length,
);
mapFunAsync(
  (i, next) => next(null, i),
  2,
  (_error: Error | null, all: number[]) => all,
);
mapFunAsync.factory({ series: true }, (i, next) => next(null, i))(2, () => {});

parallel(
  [(next) => readFile("a", next), (next) => next(null, 1)],
  (error, all) => error ?? all.length,
);
parallel.factory([(next: Reply<number>) => next(null, 1)], { limit: 1 })((
  _error,
  all,
) => typeOf(all).is<number[]>());

anyByAsync(
  [1],
  (value, next) => next(null, value > 1),
  (_error, any) => typeOf(any).is<boolean>(),
);
anyByAsync(
  [1],
  { limit: 1 },
  (value, index, next) => next(null, value > index),
  () => {},
);
anyByAsync(
  [1],
  (value, index, all, next) => next(null, all[index] === value),
  () => {},
);
anyByAsync.factory((value: string, next: Reply<boolean>) => next(null, !value))(
  ["a"],
  () => {},
);
declare function isOdd(value: number, reply: Reply<boolean>): void;
// @ts-expect-error: the predicate is for numbers
anyByAsync(["a"], isOdd, () => {});

// A type argument names the result, or for `anyByAsync` the value.
mapFunAsync<number>(
  (i, next) => next(null, i),
  2,
  { limit: 1 },
  (_error, all) => typeOf(all).is<number[]>(),
);
parallel<string>(
  [(next) => readFile("a", next)],
  (_error, all) => typeOf(all).is<string[]>(),
);
anyByAsync<string>([], (value, next) => next(null, value.length), () => {});
mapFunAsync.factory<number>((i, next) => next(null, i));
parallel.factory<number>([(next) => next(null, 1)], { limit: 1 });
anyByAsync.factory<string>({}, (value, next) => next(null, value.length));
