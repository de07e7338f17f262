// Jest runs this file in its own realm, with and without jsdom.
const { createReadStream, promises: { readFile } } = require("node:fs");
const { AsyncLocalStorage } = require("node:async_hooks");
const { anyBy, defer, limiter, until } = require("@bide/async");
const retry = require("@bide/async/retry");

afterEach(() => jest.useRealTimers());

test("the builder rejects with Jest's own error, and uses the defaults", async () => {
  Object.assign(retry, { defaultTimeout: 2, defaultRetryDelay: 1 });
  let calls = 0;
  const error = await retry(() => ++calls).until((n) => expect(n).toBe(0))
    .catch((thrown) => thrown);
  expect([calls, error.matcherResult.actual]).toEqual([3, 3]);
});

test("Jest's fake timers control a deadline and a rate limit", async () => {
  jest.useFakeTimers({ now: 0 });
  const calls = [];
  const outcome = until(() => void calls.push(Date.now()), {
    wait: 200,
    duration: 500,
  }).catch(({ name }) => name);
  const api = limiter({ rate: { count: 1, per: 300 } });
  const starts = Promise.all([api.run(Date.now), api.run(Date.now)]);
  await jest.advanceTimersByTimeAsync(600);
  expect([calls, await outcome, await starts, jest.getTimerCount()]).toEqual([
    [0, 200, 400],
    "UntilError",
    [0, 300],
    0,
  ]);
});

test("errors, promises and streams from Node's own realm are recognised", async () => {
  const absent = () => readFile("absent");
  await expect(until(absent, { attempts: 1, retryIf: () => true })).rejects
    .toThrow(/last error: Error: ENOENT/);
  const files = { absent };
  const error = await new Promise((onError) => {
    const gate = defer(files, "absent", { onError }).until(0).is(1);
    files.absent();
    gate.flush();
  });
  const stream = createReadStream("package.json");
  await anyBy(stream, Boolean, { signal: AbortSignal.abort() }).catch(String);
  expect([error.code, stream.destroyed]).toEqual(["ENOENT", true]);
});

test("a queued call keeps its async context", async () => {
  const storage = new AsyncLocalStorage();
  const whoAmI = defer(() => storage.getStore()).until(0).is(1);
  const queuedCall = storage.run("Ada", whoAmI);
  whoAmI.flush();
  expect(await queuedCall).toBe("Ada");
});
