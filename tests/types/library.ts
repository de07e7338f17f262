// Never run: `npm test` compiles it against the installed package.
import {
  anyBy,
  defer,
  doUntil,
  first,
  limiter,
  loopUntil,
  map,
  mapIterable,
  mapSettled,
  parallel,
  type PoolOptions,
  retry,
  retryable,
  retryAfter,
  retryBudget,
  type RetryOptions,
  timeout,
  times,
  tryThen,
  until,
} from "@bide/async";
import retryByDefault from "@bide/async/retry";
import { runScripts, type ScriptResult } from "@bide/async/scripts";
import { typeOf } from "./type_of.js";

declare function find(): Promise<string | number | null>;
const isText = (value: unknown): value is string => typeof value === "string";

typeOf(await until(find, isText)).is<string>();
typeOf(await until(find, { wait: 5 })).is<string | number>();
typeOf(await until(find, (value) => Promise.resolve(value === 1))).is<
  string | number | null
>();
await until(() => 1, { wait: ({ result }) => result ?? 0, signal: undefined });
// @ts-expect-error: another library's option
await until(find, { timeout: 5 });

typeOf(retry(({ attempt }) => attempt, {})).is<Promise<number>>();
typeOf(await retry(() => Promise.resolve("a"))).is<string>();
typeOf(await retry().fn(find).withTimeout(5).untilTruthy()).is<
  string | number
>();
retryByDefault.defaultTimeout = 5;

declare function pay(this: Date, amount: number, to?: string): boolean;
typeOf(retryable(pay)).is<
  (this: Date, amount: number, to?: string) => Promise<boolean>
>();
typeOf(await retryable(<T>(value: T) => value)(new Date())).is<Date>();

typeOf(await parallel([() => 1, () => Promise.resolve("a")])).is<
  [number, string]
>();
typeOf(await parallel([({ signal }) => signal.aborted, () => 1])).is<
  [boolean, number]
>();
typeOf(await parallel({ a: () => 1, b: ({ signal }) => signal })).is<
  { a: number; b: AbortSignal }
>();
typeOf(await parallel([1, 2].map((n) => () => n))).is<number[]>();
typeOf(await parallel(new Set([() => "a" as string]))).is<string[]>();
interface Loaders {
  user(): Promise<string>;
}
declare const loaders: Loaders;
typeOf(await parallel(loaders)).is<{ user: string }>();
// @ts-expect-error: promises in place of functions
await parallel([find(), find()]);

declare const lines: AsyncIterable<string>;
typeOf(await map(lines, (line) => Promise.resolve(line.length))).is<number[]>();
typeOf(
  await map([1], function (n) {
    return this.base + n;
  }, { thisArg: { base: 1 } }),
).is<number[]>();
typeOf(await mapSettled(new Set([1]), (n) => n)).is<
  PromiseSettledResult<number>[]
>();
typeOf(mapIterable(lines, (line) => line, { limit: 2 })).is<
  AsyncIterableIterator<string>
>();
typeOf(await times(2, (index) => `${index}`)).is<string[]>();
typeOf(await anyBy(new Uint8Array(), (byte) => byte > 1)).is<boolean>();
typeOf(await first([({ signal }) => signal, find])).is<
  AbortSignal | string | number | null
>();
// @ts-expect-error: a string is not a list of items
await map("abc", (letter) => letter);
// @ts-expect-error: `limit` is required
mapIterable(lines, (line) => line, {});

typeOf(await loopUntil((rounds) => rounds > 1, (index) => index)).is<
  number | undefined
>();
typeOf(await doUntil((index) => index, (_, last) => last > 1)).is<number>();
typeOf(await tryThen(() => new Date(), () => Promise.resolve([1]))).is<
  Date | number[]
>();

declare const socket: {
  url: string;
  state?: { phase: number };
  send(text: string): void;
};
defer(socket, ["send"]).until(socket, "state.phase").satisfies((phase) =>
  typeOf(phase).is<number | undefined>()
);
// @ts-expect-error: not a method
defer(socket, "url");
// @ts-expect-error: no such method
defer(socket, ["send", "absent"]);
const deferred = defer((n: number, unit: string) => n + unit).until(find())
  .resolves();
typeOf(deferred(1, "ms")).is<Promise<string>>();
typeOf(deferred.pending).is<number>();
// @ts-expect-error: it keeps its parameters
deferred("1", "ms");

const extended = defer
  .extend({ isAbove: (actual: number, least: number) => actual > least })
  .extend({
    isNear: (actual: number, to: number, { within }: { within: number }) =>
      actual - to < within,
    isSet: (actual) => actual !== undefined,
  });
extended(socket, "send").until(1).isAbove(0, { poll: 5 }).flush();
extended(find).until(1).isNear(0, { within: 2, poll: 5 })();
extended(find).until(1).isSet();
// @ts-expect-error: it keeps the type of its argument
extended(socket, "send").until(1).isAbove("0");

typeOf(await runScripts(["a.js"], { ordered: true })).is<ScriptResult[]>();
runScripts(["a.js"], (error) => error?.message);

const reconnecting = defer(socket, "send").whenever(socket, "state.phase");
reconnecting.is(1, {
  on: ["open", Symbol()],
  failOn: "error",
  retryIf: () => true,
});
reconnecting.satisfies((phase) => typeOf(phase).is<number | undefined>());
extended(find).whenever(1).isAbove(0, { on: "change" })();
// @ts-expect-error: an event holds only once
reconnecting.emits("open");
// @ts-expect-error: so does a promise
reconnecting.resolves();
// @ts-expect-error: not the name of an event
reconnecting.is(1, { on: true });
// @ts-expect-error: not a function
reconnecting.is(1, { retryIf: true });
defer(find).until(socket).emits("open", { failOn: ["error", "close"] });
// @ts-expect-error: only a value is tested at events
defer(find).until(socket).emits("open", { on: "change" });

await retry(find, {
  drain: true,
  onDiscard: (value) => typeOf(value).is<string | number | null>(),
});
await until(find, {
  onDiscard: (value) => typeOf(value).is<string | number | null>(),
});
await map(lines, (line) => Promise.resolve(line.length), {
  onDiscard: (value, index) => typeOf([value, index]).is<number[]>(),
});
await parallel([() => 1, () => "a"], {
  onDiscard: (value) => typeOf(value).is<string | number>(),
});
await first([find], {
  onDiscard: (value) => typeOf(value).is<string | number | null>(),
});
// @ts-expect-error: it gives no results
await anyBy([1], Boolean, { onDiscard() {} });
typeOf(await retry(find).catch(() => false as const)).is<
  string | number | null | false
>();

// Options that were typed for no call in particular fit every call.
declare const [retryOptions, poolOptions]: [RetryOptions, PoolOptions];
typeOf(await retry(find, retryOptions)).is<string | number | null>();
typeOf(await retry(find, {} as RetryOptions<undefined>)).is<
  string | number | null
>();
typeOf(await map([1], (n) => n, poolOptions)).is<number[]>();

const api = limiter({
  rate: [{ count: 1, per: 1, from: "end" }, { cost: 9, per: 1 }],
});
typeOf(await api.run(find, { cost: 2 })).is<string | number | null>();
typeOf(
  await timeout(find, 5, {
    onDiscard: (late) => typeOf(late).is<string | number | null>(),
  }),
).is<string | number | null>();
await retry(find, { limiter: api, cost: 2, budget: retryBudget() });
await until(find, { limiter: { run: (fn, { signal }) => fn({ signal }) } });
typeOf(retryAfter(new Response())).is<number | undefined>();
// @ts-expect-error: a promise cannot be stopped
timeout(find(), 5);
// @ts-expect-error: not a budget
retry(find, { budget: {} });
// @ts-expect-error: the pool takes no limiter
map([1], String, { limiter: api });
