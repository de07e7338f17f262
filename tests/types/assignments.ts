// Never run. Our types as users combine them, which every release has to allow.
import {
  type AnyLimiter,
  type AttemptContext,
  type DeferOptions,
  type FailedAttempt,
  type Gate,
  type ItemFunction,
  type Limiter,
  limiter,
  type LimiterOptions,
  type LoopOptions,
  map,
  mapIterable,
  type MapIterableOptions,
  type PoolOptions,
  type Rate,
  retry,
  retryable,
  type RetryOptions,
  type RunOptions,
  type SleepOptions,
  type Task,
  type TaskContext,
  timeout,
  type TimeoutOptions,
  until,
  type UntilOptions,
} from "@bide/async";
import { typeOf } from "./type_of.js";

/** `given<A>().fits<B>()` compiles only if an `A` can be assigned to a `B`. */
declare function given<From>(): {
  fits<To>(...mismatch: [From] extends [To] ? [] : [From]): void;
};

declare const patient: UntilOptions<number>;
export const shared: RetryOptions<number> = patient;
export const back: UntilOptions<number> = shared;
export const spread: RetryOptions<number> = { ...patient, attempts: 2 };

given<UntilOptions>().fits<RetryOptions>();
given<RetryOptions>().fits<UntilOptions<string>>();
given<RetryOptions>().fits<RetryOptions<string, number>>();
given<UntilOptions<string | null>>().fits<RetryOptions<string>>();
given<RetryOptions<undefined, number>>().fits<TimeoutOptions<number>>();
given<MapIterableOptions<Date>>().fits<PoolOptions<Date>>();
given<PoolOptions<Date, number>>().fits<LoopOptions<Date, number>>();
given<PoolOptions<Date>>().fits<PoolOptions>();
given<LoopOptions>().fits<PoolOptions<unknown, number>>();
given<AttemptContext>().fits<TaskContext>();
given<TaskContext>().fits<RunOptions & SleepOptions & DeferOptions>();
given<Limiter>().fits<AnyLimiter>();
given<{ limit: number; rate: Rate }>().fits<PoolOptions & LimiterOptions>();
given<Gate["ready"]>().fits<Promise<void>>();
// @ts-expect-error: its `wait` would be told of another kind of result
given<UntilOptions<number>>().fits<RetryOptions<string>>();
// @ts-expect-error: its `onDiscard` would be handed another kind of value
given<RetryOptions<undefined, string>>().fits<TimeoutOptions<number>>();

declare const anyCall: UntilOptions;
typeOf(await until(Date.now, shared)).is<number>();
for (const options of [anyCall, { ...{} as RetryOptions, wait: 1 }]) {
  typeOf(await retry(Date.now, options)).is<number>();
  typeOf(await retryable(Date.now, options)()).is<number>();
  typeOf(await timeout(Date.now, 5, options)).is<number>();
}
export const passOn = <T>(
  fn: () => T,
  options: RetryOptions<undefined, Awaited<T>>,
): Promise<Awaited<T>> => retry(fn, options);
declare const streaming: MapIterableOptions;
await map([1], String, streaming);
mapIterable([1], String, { ...{} as PoolOptions, limit: 1 });

// Contexts written by hand, as in the unit test of a user's own function.
const { signal } = new AbortController();
const task: TaskContext = { signal };
const attempt: AttemptContext = { signal, attempt: 1 };
const failed: FailedAttempt<number> = { attempt: 1, error: 0, result: 1 };
declare const load: Task<string>;
declare const loadItem: ItemFunction<number, string>;
declare function poll(context: AttemptContext): string;
load(task);
loadItem(1, 0, { signal });
poll(attempt);
if (typeof shared.wait === "function") shared.wait(failed);
await limiter().run(load);
await retry(poll, { limiter: limiter() });
await until(poll, { limiter: limiter() });

export const adapter: AnyLimiter = {
  run: (fn, { signal, cost }) => cost > 1 ? fn({ signal }) : fn(task),
};
await adapter.run(() => Promise.resolve(), { signal, cost: 1 });
