// Vitest runs this file with --globals.
import { retry, timeout, TimeoutError } from "@bide/async";

test("the builder and timeout() run on Vitest's fake timers", async () => {
  vi.useFakeTimers({ now: 0 });
  const passed = retry(Date.now).until((now) => expect(now).toBe(400));
  const timedOut = timeout(() => new Promise(() => {}), 60_000).catch((error) =>
    error
  );
  await vi.runAllTimersAsync();
  expect(await passed).toBe(400);
  expect(await timedOut).toBeInstanceOf(TimeoutError);
});
