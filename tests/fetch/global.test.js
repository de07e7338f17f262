// These tests replace the global `fetch`, always with a mock.
import { assertEquals } from "@std/assert";
import { limiter, retryingFetch } from "@bide/async";

const URL_TEXT = "https://user.test/";

function mockGlobalFetch() {
  const { fetch } = globalThis;
  const mock = {
    count: 0,
    receivers: new Set(),
    [Symbol.dispose]: () => globalThis.fetch = fetch,
  };
  globalThis.fetch = function () {
    mock.count++;
    mock.receivers.add(this);
    return Promise.resolve(new Response(null, { status: 503 }));
  };
  return mock;
}

Deno.test("the global fetch is looked up at each call, and no fetch is called as a method", async () => {
  const apiFetch = retryingFetch({ wait: 1 });
  using mock = mockGlobalFetch();
  await Promise.all([apiFetch(URL_TEXT), apiFetch(URL_TEXT)]);
  await retryingFetch({ attempts: 1, fetch })(URL_TEXT);
  assertEquals([mock.count, [...mock.receivers]], [7, [undefined]]);
});

const WRAPPERS = {
  "nothing": (inner) => inner,
  "a wrapper": (inner) => (input, init) => inner(input, init),
  "an async wrapper": (inner) => (input, init) =>
    Promise.resolve().then(() => inner(input, { ...init })),
  "a wrapper that builds a Request": (inner) => (input, init) =>
    inner(new Request(input, init)),
  "an async wrapper that builds a Request": (inner) => async (input, init) =>
    inner(await new Request(input, init)),
};

for (const [name, wrap] of Object.entries(WRAPPERS)) {
  Deno.test(`as the global fetch, under ${name}, each call makes 3 attempts`, async () => {
    using mock = mockGlobalFetch();
    // An attempt that came back as a new call would wait for its own slot.
    const options = {
      wait: 1,
      limiter: limiter({ limit: 1 }),
      duration: 9_000,
    };
    globalThis.fetch = wrap(retryingFetch(options));
    await Promise.all([fetch(URL_TEXT), fetch(URL_TEXT)]);
    await fetch(URL_TEXT);
    assertEquals(mock.count, 9);
  });
}

Deno.test("as the global fetch, it may have a fetch option that calls the global one", async () => {
  using mock = mockGlobalFetch();
  globalThis.fetch = retryingFetch({
    wait: 1,
    fetch: (...args) => fetch(...args),
  });
  await fetch(URL_TEXT);
  assertEquals(mock.count, 3);
});

Deno.test("a call that a hook makes is a call of its own", async () => {
  using mock = mockGlobalFetch();
  let hasRefreshed = false;
  const onRetry = () =>
    !hasRefreshed && (hasRefreshed = true) && fetch(URL_TEXT);
  globalThis.fetch = WRAPPERS["a wrapper"](retryingFetch({ wait: 1, onRetry }));
  await Promise.all([fetch(URL_TEXT), fetch(URL_TEXT)]);
  assertEquals(mock.count, 9);
});

Deno.test("two that are stacked in the global fetch each make their attempts", async () => {
  using mock = mockGlobalFetch();
  for (const attempts of [2, 3]) {
    globalThis.fetch = retryingFetch({
      wait: 1,
      attempts,
      limiter: limiter({ limit: 1 }),
      duration: 9_000,
    });
  }
  await fetch(URL_TEXT);
  assertEquals(mock.count, 6);
});
