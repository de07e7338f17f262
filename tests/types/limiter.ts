// Never run. Where a `place` is, and is not.
import {
  type AnyLimiter,
  type Limiter,
  limiter,
  type Place,
  retry,
  retryable,
  retryAfter,
  until,
} from "@bide/async";
import { typeOf } from "./type_of.js";

declare const theirs: AnyLimiter;
declare const maybe: Limiter | undefined;
declare const caught: unknown;
const ours = limiter({ pauseFor: retryAfter });
const options = { limiter: ours, priority: 1 };

typeOf(ours.run(({ place }) => place, { priority: 1 })).is<Promise<Place>>();
typeOf(retry(({ place }) => place, options)).is<Promise<Place>>();
typeOf(until(({ place }) => place, options)).is<Promise<Place>>();
typeOf(until(({ place }) => place, (place) => place.charge(1), options))
  .is<Promise<Place>>();
typeOf(until(
  ({ place, attempt }) => attempt > 1 ? place : "no",
  (value) => typeof value !== "string",
  { limiter: ours, onDiscard: (value) => typeOf(value).is<Place | string>() },
)).is<Promise<Place>>();
typeOf(retryable(String, options)()).is<Promise<string>>();
typeOf(retryAfter(caught)).is<number | undefined>();

typeOf(retry(({ attempt }) => attempt, {
  limiter: { run: (fn, { signal }) => fn({ signal }) },
})).is<Promise<number>>();

typeOf(ours.run<number>(async () => await 1)).is<Promise<number>>();
typeOf(ours.run<Promise<number>>(async () => await 1)).is<Promise<number>>();
typeOf(ours.run(async () => await 1)).is<Promise<number>>();
limiter({ pauseFor: (error) => error instanceof RangeError && 1_000 });
limiter({ pauseFor: () => null });

export const handWritten: Limiter = {
  ...ours,
  run: <T>(
    fn: (context: { signal: AbortSignal; place: Place }) => T,
  ): Promise<Awaited<T>> => ours.run(fn),
};

export const forwarding: Limiter = {
  ...ours,
  run: (fn, options) => ours.run(fn, options),
};

export function runNamed<T>(fn: () => T): Promise<Awaited<T>> {
  return ours.run<T>(fn);
}

export const literal: Promise<"on" | "off"> = ours.run(() => "on");

// @ts-expect-error The task returns something else.
ours.run<number>(async () => await "1");
// @ts-expect-error No limiter.
retry(({ place }) => place, {});
// @ts-expect-error Not one of ours.
retry(({ place }) => place, { limiter: theirs });
// @ts-expect-error Maybe none.
until(({ place }) => place, { limiter: maybe });
// @ts-expect-error Only the bounds can change.
ours.update({ pauseFor: retryAfter });
