// Each TypeScript version checks this file as CommonJS, and ts-jest runs it.
import { map, type RetryOptions } from "@bide/async";
import { anyByAsync } from "@bide/async/callback";
import defer = require("@bide/async/defer");
import retry, {
  backoff,
  type FailedAttempt,
  TimeoutError,
} from "@bide/async/retry";

declare function test(name: string, fn: () => Promise<void>): void;
declare function expect(value: unknown): { toEqual(expected: unknown): void };

test("every form of import is typed, and works", async () => {
  retry.defaultTimeout = 5;
  const wait = (failed: FailedAttempt<unknown>) => backoff()(failed);
  const options: RetryOptions = { wait, duration: 1 };
  const timedOut = await retry(() => new Promise(() => {}), options).catch((
    error,
  ) => error instanceof TimeoutError);
  const gate: defer.Gate = defer([1], "push").until(1).is(1);
  const doubled: number[] = await map([1], (n) => n * 2);
  // @ts-expect-error: another library's option
  retry(String, { timeout: undefined });
  expect([timedOut, gate.pending, doubled, typeof anyByAsync.factory]).toEqual([
    true,
    0,
    [2],
    "function",
  ]);
});
