// This file is compiled and never run. It covers retry, until and their kin.
import {
  limiter,
  retry,
  retryable,
  type RetryBuilder,
  type RetryOptions,
  timeout,
  until,
  type UntilOptions,
} from "@bide/async";
import { typeOf } from "./type_of.js";

interface User {
  id: number;
}
declare function find(): Promise<User | null>;
declare function isUser(value: unknown): value is User;
declare function count(): Promise<number>;
const limited = { limiter: limiter() };

// A type argument may name either the value or its promise.
typeOf(retry<number>(count, {})).is<Promise<number>>();
typeOf(retry<Promise<number>>(count, {})).is<Promise<number>>();
typeOf(retry<number>(count, limited)).is<Promise<number>>();
typeOf(retry<number>(count)).is<RetryBuilder<number>>();
typeOf(retry().fn<number>(count)).is<RetryBuilder<number>>();
typeOf(until<number>(count)).is<Promise<number>>();
typeOf(until<Promise<number>>(count)).is<Promise<number>>();
typeOf(until<number>(count, (n) => n > 1)).is<Promise<number>>();
typeOf(until<number>(count, (n) => n > 1, limited)).is<Promise<number>>();
typeOf(until<User | null, User>(find, isUser)).is<Promise<User>>();
typeOf(timeout<number>(count, 5)).is<Promise<number>>();
typeOf(timeout<Promise<number>>(count, 5)).is<Promise<number>>();
typeOf(retryable<unknown, [], number>(count)()).is<Promise<number>>();
// @ts-expect-error: the function resolves with another type
retry<string>(count, {});
// @ts-expect-error: the function resolves with another type
timeout<string>(count, 5);

// Without a type argument, the value is inferred from the function.
declare function mixed(): string | Promise<number> | null;
declare function nested(): PromiseLike<Promise<number>>;
typeOf(retry(mixed, {})).is<Promise<string | number | null>>();
typeOf(retry(nested, {})).is<Promise<number>>();
typeOf(retry(() => Promise.reject(new Error()), {})).is<Promise<never>>();
export const state: Promise<"up"> = retry(() => Promise.resolve("up"), {});
export const pair: Promise<[number, string]> = timeout(
  () => Promise.resolve([1, "a"]),
  5,
);
export const viaPromise = <T>(fn: () => Promise<T>): Promise<T> =>
  retry(fn, {});
export const viaEither = <T>(fn: () => T | Promise<T>): Promise<T> =>
  timeout(fn, 5);
export const viaValue = <T>(fn: () => T): Promise<Awaited<T>> => retry(fn, {});
declare function getJson<T>(): Promise<T>;
export const fromContext: User = await retry(() => getJson(), {});
export const fromExecutor: Promise<void> = timeout(
  () => new Promise<void>((resolve) => resolve()),
  5,
);
typeOf(await retryable(<T>(value: T) => Promise.resolve(value))(new Date()))
  .is<Date>();

// Options that are typed by the function's value fit its calls.
declare const retryOptions: RetryOptions<number>;
declare const untilOptions: UntilOptions<number>;
for (const options of [retryOptions, untilOptions]) {
  typeOf(retry(count, options)).is<Promise<number>>();
  typeOf(retry(count, { ...options, ...limited })).is<Promise<number>>();
  typeOf(retryable(count, options)()).is<Promise<number>>();
  typeOf(until(count, options)).is<Promise<number>>();
  typeOf(timeout(count, 5, options)).is<Promise<number>>();
}
retry(count, { onRetry: ({ result }) => typeOf(result).is<undefined>() });
// @ts-expect-error: a discarded value may be null
retry(find, { onDiscard: (user: User) => user.id });

// A truthy value is not null.
typeOf(await until(find, Boolean)).is<User>();
typeOf(await until(find, Boolean, { wait: 5 })).is<User>();
typeOf(await until(find, Boolean, limited)).is<User>();
typeOf(await retry(find).untilTruthy()).is<User>();
typeOf(await retry(find).untilTruthy(Boolean)).is<User>();
typeOf(await retry(find).untilTruthy(isUser)).is<User>();
typeOf(await retry(find).ensureTruthy()).is<User>();
typeOf(await retry(find).ensureTruthy(isUser)).is<User>();

// Any other predicate may accept null.
const isNew = (user: User | null) => user?.id === 0;
typeOf(await until(find, isNew)).is<User | null>();
typeOf(await until(find, (user) => user?.id)).is<User | null>();
typeOf(await until(find, (user) => user?.id, { wait: 5 })).is<User | null>();
typeOf(await retry(find).untilTruthy(isNew)).is<User | null>();
typeOf(await retry(find).untilTruthy((user) => user?.id)).is<User | null>();
typeOf(await retry(find).ensureTruthy((user) => user?.id)).is<User | null>();

// A builder can be used as a builder of a wider type.
declare const builder: RetryBuilder<User>;
export const nullable: RetryBuilder<User | null> = builder;
export const anyBuilder: RetryBuilder<unknown> = builder;
export const firstTruthy = <T>(from: RetryBuilder<T>): Promise<T> =>
  from.untilTruthy();
export const pollTruthy = <T>(fn: () => Promise<T>): Promise<T> =>
  until(fn, Boolean);

// A function may return a mixture of values and promises.
declare const valueOrPromise: () => string | PromiseLike<number> | null;
export const mixedResults: Promise<string | number | null>[] = [
  retry(valueOrPromise, {}),
  retry(valueOrPromise).until(() => {}),
  retryable(valueOrPromise)(),
  timeout(valueOrPromise, 1),
  until(valueOrPromise, () => true),
];
