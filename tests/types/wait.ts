// This file is compiled and never run. It covers the `wait` option.
import {
  backoff,
  type FailedAttempt,
  retry,
  retryable,
  retryAfter,
  type RetryOptions,
  setup,
  until,
  type UntilOptions,
} from "@bide/async";
import { typeOf } from "./type_of.js";

declare function count(): Promise<number>;
declare function askServer(): Promise<number | false>;
declare const failed: FailedAttempt<number>;

// A function may be async, and may return false.
const otherwise = backoff();
retry(count, {
  wait(failed) {
    const ms = retryAfter(failed.error) ?? otherwise(failed);
    return ms <= 60_000 && ms;
  },
});
retry(count, { wait: () => false });
retry(count, { wait: async ({ attempt }) => attempt < 3 && await count() });
retry(count, { wait: ({ attempt }) => attempt > 1 ? askServer() : 5 });
retry(count, { wait: () => Promise.resolve(false) });
retry(count, { wait: ({ attempt }) => count().then((n) => n > attempt && n) });
retry(count, { wait: () => new Promise<number>((resolve) => resolve(5)) });
retry(count, {
  async wait({ attempt }) {
    if (attempt > await count()) return false;
    return 5;
  },
});
retry(count, {
  async wait() {
    await count();
    return false;
  },
});
retryable(count, { wait: askServer });
setup({ wait: askServer });
until(count, {
  wait({ result }) {
    typeOf(result).is<number | undefined>();
    return result ?? false;
  },
});
export const shared: RetryOptions = { wait: () => Promise.resolve(false) };
export const polling: UntilOptions<number> = {
  wait: ({ result }) => result !== undefined && result * 2,
};
// @ts-expect-error: true is not a time
retry(count, { wait: () => true });
// @ts-expect-error: only a function may return false
retry(count, { wait: false });
// @ts-expect-error: a promise must resolve with a time or false
retry(count, { wait: () => Promise.resolve() });
// @ts-expect-error: the result is a number
until(count, { wait: (failed: FailedAttempt<string>) => failed.attempt });

// Code that calls `wait` itself can treat the result as a number.
const { wait = 0 } = polling;
typeOf(typeof wait === "function" ? wait(failed) : wait).is<number>();
export const plain: number | ((failed: FailedAttempt<number>) => number) = wait;
export const doubled: RetryOptions<number> = {
  wait: (failed) => 2 * (typeof wait === "number" ? wait : wait(failed)),
};
