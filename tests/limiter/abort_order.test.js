// One abort can reach queued tasks one by one. None of them may start meanwhile.
import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { limiter, map, retry, timeout, until } from "@bide/async";
import { flush, never } from "../support/clock.js";

const COSTS = [60, 10, 10, 10];

function childOf(signal) {
  const child = new AbortController();
  signal.addEventListener("abort", () => child.abort(signal.reason));
  return child.signal;
}

const eachCost = (call) => (api, fn, signal) =>
  Promise.all(COSTS.map((cost) => call(api, fn, { cost, signal })));

const CALLERS = {
  retry: eachCost((api, fn, options) =>
    retry(fn, { limiter: api, ...options })
  ),
  until: eachCost((api, fn, options) =>
    until(fn, { limiter: api, ...options })
  ),
  "retry through an adapter": eachCost((api, fn, options) =>
    retry(fn, { limiter: { run: (...args) => api.run(...args) }, ...options })
  ),
  timeout: eachCost((api, fn, { cost, signal }) =>
    timeout(({ signal }) => api.run(fn, { cost, signal }), 9, { signal })
  ),
  "signals that the user has linked": eachCost((api, fn, { cost, signal }) =>
    api.run(fn, { cost, signal: childOf(signal) })
  ),
  map: (api, fn, signal) =>
    map(COSTS, (cost, _, { signal }) => api.run(fn, { cost, signal }), {
      signal,
    }),
};

for (const [name, call] of Object.entries(CALLERS)) {
  Deno.test(`no queued task starts or uses the rate limit after an abort: ${name}`, async () => {
    using _ = new FakeTime(0);
    using api = limiter({ rate: { cost: 100, per: 60_000 } });
    await api.run(String, { cost: 50 });
    const controller = new AbortController();
    let startCount = 0;
    const result = call(api, () => ++startCount, controller.signal).catch(
      String,
    );
    controller.abort("stop");
    assertEquals([await result, startCount], ["stop", 0]);
    api.run(() => startCount++, { cost: 50 }).catch(String);
    assertEquals(startCount, 1);
  });
}

Deno.test("capacity that an abort listener frees goes to no task of the same abort", async () => {
  for (
    const free of [
      (_, place) => place.charge(0),
      (api) => api.update({ rate: [] }),
    ]
  ) {
    using api = limiter({ rate: { cost: 1, per: 60_000 } });
    const controller = new AbortController();
    const started = [];
    const result = map(
      [1, 2],
      (id, _, { signal }) =>
        api.run(({ signal, place }) => {
          started.push(id);
          signal.addEventListener("abort", () => free(api, place));
          return never();
        }, { signal }),
      { signal: controller.signal },
    ).catch(String);
    controller.abort("stop");
    await flush();
    assertEquals([await result, started], ["stop", [1]]);
  }
});

Deno.test("an attempt does not start once its call's signal has aborted, whoever is notified first", async () => {
  for (
    const wrap of [(api) => api, ({ run }) => ({
      run: (...args) => run(...args),
    })]
  ) {
    using api = limiter();
    const controller = new AbortController();
    const { signal } = controller;
    signal.addEventListener("abort", api.resume);
    api.pause(Infinity);
    let startCount = 0;
    const result = retry(() => ++startCount, { limiter: wrap(api), signal })
      .catch(String);
    controller.abort("stop");
    assertEquals([await result, startCount], ["stop", 0]);
  }
});

Deno.test("retry and a limiter create no signal unless the user reads one", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1 });
  const { AbortController } = globalThis;
  let createdCount = 0;
  globalThis.AbortController = class extends AbortController {
    id = ++createdCount;
  };
  try {
    await retry(String, { limiter: api });
    const calls = [1, 2].map(() =>
      retry(never, { limiter: api, duration: 5 }).catch(({ name }) => name)
    );
    await flush();
    time.tick(5);
    assertEquals([await Promise.all(calls), api.pending, createdCount], [
      ["TimeoutError", "TimeoutError"],
      0,
      0,
    ]);
  } finally {
    globalThis.AbortController = AbortController;
  }
});

Deno.test("retry calls a run() that has been wrapped, properties and all", async () => {
  using api = limiter();
  const { run } = api;
  let callCount = 0;
  api.run = Object.assign((...args) => (callCount++, run(...args)), run);
  await retry(String, { limiter: api });
  assertEquals(callCount, 1);
});
