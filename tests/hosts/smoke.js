// Calls every public function, using only the host's timers and signals.
import * as callbacks from "../../dist/callback.js";
import * as main from "../../dist/mod.js";
import * as redis from "../../dist/redis.js";

const unusedExports = new Set();
const bide = {};
for (
  const [prefix, module] of [["", main], ["", redis], ["callback.", callbacks]]
) {
  for (const [key, value] of Object.entries(module)) {
    const name = prefix + key;
    unusedExports.add(name);
    Object.defineProperty(bide, name, {
      get() {
        unusedExports.delete(name);
        return value;
      },
    });
  }
}

const never = () => new Promise(() => {});
const fail = (text) => Promise.reject(new Error(text));
const errorOf = (promise) => promise.then(() => "no error", (error) => error);
const errorNameOf = (promise) =>
  errorOf(promise).then((error) => error instanceof Error && error.name);
const callWithCallback = (name, ...args) =>
  new Promise((done) =>
    bide[`callback.${name}`](
      ...args,
      (error, value) => done(error ? error.name : value),
    )
  );

function abortSoon() {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 5);
  return controller.signal;
}

async function collect(stream) {
  const values = [];
  for await (const value of stream) values.push(value);
  return values;
}

/** Each case is an action and its expected result. */
const CASES = {
  until: [() => bide.until(({ attempt }) => attempt, (n) => n === 3), 3],
  "until gives up": [async () => {
    bide.setup({ attempts: 2, retryIf: () => true });
    const call = bide.until(() => fail("last"));
    bide.reset();
    const error = await errorOf(call);
    return [error instanceof bide.UntilError, error.name, error.cause.message];
  }, [true, "UntilError", "last"]],
  retry: [() =>
    bide.retry(({ attempt }) => attempt > 1 || never(), {
      attemptTimeout: 5,
      wait: bide.backoff({ initial: 1 }),
      budget: bide.retryBudget(),
    }), true],
  "retry times out": [async () => {
    const error = await errorOf(
      bide.retry(() => fail("last"), { duration: 10, wait: 999 }),
    );
    return [error instanceof bide.TimeoutError, error.cause.message];
  }, [true, "last"]],
  builder: [async () => [
    await bide.retry(() => 1).withRetryDelay(1).withTimeout(2).ensureTruthy(),
    await errorNameOf(bide.retry(never).withDeadline(5).untilTruthy()),
  ], [1, "TimeoutError"]],
  circuitBreaker: [async () => {
    const breaker = bide.circuitBreaker({ failures: 1 });
    const error = await errorOf(bide.retry(() => fail("last"), { breaker }));
    return [
      error instanceof bide.CircuitOpenError,
      error.name,
      error.cause.message,
    ];
  }, [true, "CircuitOpenError", "last"]],
  observe: [async () => {
    const types = [];
    const stop = bide.observe(({ type, name }) =>
      name === "smoke" && types.push(type)
    );
    await bide.retry(String, { name: "smoke" });
    stop();
    return types;
  }, ["attempt", "call"]],
  retryingFetch: [async () => {
    // A bare engine has no `Headers`, which comes with `fetch`.
    const apiFetch = bide.retryingFetch({
      wait: 1,
      fetch: () => ({ status: statuses.shift() }),
    });
    const statuses = [503, 200];
    return typeof Headers === "undefined" ||
      (await apiFetch("http://127.0.0.1/")).status === 200;
  }, true],
  retryable: [() => bide.retryable((a, b) => a + b)(1, 2), 3],
  retryAfter: [() =>
    [
      { response: { headers: { "Retry-After": "1.5" } } },
      {
        date: "Fri Nov  6 12:00:00 2026",
        "retry-after": "Friday, 06-Nov-26 12:00:07 GMT",
      },
    ].map(bide.retryAfter), [1_500, 7_000]],
  "a timeout's own error reaches nested calls, and the signal": [async () => {
    let inner, signal;
    const error = await errorOf(bide.timeout((context) => {
      signal = context.signal;
      inner = bide.map(
        [1],
        (_, __, context) => bide.sleep(9_999, context),
        { signal },
      );
      return inner;
    }, 5));
    return [
      error.name,
      await errorOf(inner) === error,
      signal.reason === error,
    ];
  }, ["TimeoutError", true, true]],
  "the caller's abort is an AbortError, during a call and before it": [
    async () => {
      const signal = abortSoon();
      const calls = () =>
        [
          bide.sleep(9_999, { signal }),
          bide.until(never, { signal }),
          bide.forEach([1], never, { signal }),
          bide.mapIterable([1], never, { limit: 1, signal }).next(),
          bide.limiter().run(({ signal }) => bide.sleep(9_999, { signal }), {
            signal,
          }),
          bide.defer(String, { signal }).until(0).is(1).ready,
        ].map(errorNameOf).concat(
          callWithCallback("parallel", [() => {}], { signal }),
        );
      return [...await Promise.all(calls()), ...await Promise.all(calls())];
    },
    Array(14).fill("AbortError"),
  ],
  pools: [() =>
    Promise.all([
      bide.map(new Set([1, 2]), (n) => n * 2, { rate: { count: 1, per: 2 } }),
      bide.mapSettled([1], String),
      bide.times(2, (n) => n),
      bide.parallel({ a: () => 1 }),
      bide.anyBy([0, 1], Boolean),
      bide.everyBy([0, 1], Boolean),
      bide.first([never, () => 2]),
    ]), [
    [2, 4],
    [{ status: "fulfilled", value: "1" }],
    [0, 1],
    { a: 1 },
    true,
    false,
    2,
  ]],
  "first fails": [async () => {
    const error = await errorOf(bide.first([() => fail("one")]));
    return [error instanceof Error, error.name, error.errors[0].message];
  }, [true, "AggregateError", "one"]],
  streams: [() => {
    async function* source() {
      yield* [1, 2];
    }
    return collect(bide.mapIterable(source(), (n) => n + 1, { limit: 1 }));
  }, [2, 3]],
  loops: [() =>
    Promise.all([
      bide.loopUntil((n) => n === 2, (n) => n),
      bide.doUntil((n) => n, () => true),
      bide.tryThen(() => fail("one"), ({ message }) => message),
    ]), [1, 0, "one"]],
  callbacks: [() => {
    const echo = (value, next) => next(null, value);
    const answerTrue = (_, next) => next(null, true);
    return Promise.all([
      callWithCallback("anyByAsync", [0, 1], echo),
      callWithCallback("mapFunAsync", echo, 2),
      callWithCallback("untilAsync", echo, echo),
      callWithCallback("doUntilAsync", echo, answerTrue),
      callWithCallback("trythenAsync", (next) => next(new Error()), answerTrue),
    ]);
  }, [true, [0, 1], 0, 0, true]],
  limiter: [async () => {
    const api = bide.limiter({
      limit: 1,
      rate: { cost: 2, per: 10 },
      pauseFor: () => 2,
    });
    const order = [];
    const add = (priority) =>
      api.run(({ place }) => {
        place.charge(2);
        order.push(priority);
      }, {
        priority,
      });
    errorOf(bide.retry(() => fail("busy"), { limiter: api, attempts: 1 }));
    [1, 2].forEach(add);
    await api.idle();
    api.pause(Infinity);
    const cleared = errorNameOf(add(0));
    api.clear();
    api.update({ rate: [] });
    api.resume();
    const cancelled = errorNameOf(
      api.run(({ signal }) => bide.sleep(9_999, { signal })),
    );
    api.cancel();
    return [order, await cleared, await cancelled];
  }, [[2, 1], "AbortError", "AbortError"]],
  limiterGroup: [async () => {
    const group = bide.limiterGroup(() => bide.limiter({ limit: 1 }), {
      idleTimeout: 1,
    });
    for (const key of ["a", "b", "a"]) group.get(key).run(() => bide.sleep(1));
    const counts = [group.size, group.get("a").pending];
    await group.idle();
    await bide.until(() => group.size === 0, { wait: 5, duration: 20_000 });
    return counts;
  }, [2, 1]],
  redisLimiter: [async () => {
    function send(words) {
      if (words[0] === "SCRIPT") return Promise.resolve("0".repeat(40));
      const { number, asks } = JSON.parse(words[words.length - 1]);
      return Promise.resolve([number, asks.length, 0, 1]);
    }
    const api = bide.redisLimiter({ send, key: "smoke", limit: 1 });
    const unreachable = bide.redisLimiter({
      send: fail,
      key: "smoke",
      outage: 10,
    });
    const { name, cause } = await errorOf(unreachable.run(String));
    return [
      await api.run(() => "ran"),
      await api.idle(),
      name,
      cause instanceof Error,
    ];
  }, ["ran", undefined, "TimeoutError", true]],
  "defer queues calls, on every kind of condition": [async () => {
    const state = {
      up: false,
      tags: new Set(),
      on: (_, listener) => state.emit = listener,
    };
    const conditions = [
      (deferred) =>
        deferred.until(state, "up").satisfies((up) => up, { poll: 2 }),
      (deferred) =>
        deferred.until(state, "up").satisfies((up) => Promise.resolve(up), {
          poll: 2,
        }),
      (deferred) => deferred.whenever(state, "up").is(true, { poll: 2 }),
      (deferred) =>
        deferred.until(state, "tags").is(new Set([{ a: 1 }]), {
          deep: true,
          poll: 2,
        }),
      (deferred) => deferred.until(state).emits("up"),
    ];
    const lists = conditions.map(() => []);
    const gates = conditions.map((addCondition, index) =>
      addCondition(bide.defer(lists[index], "push"))
    );
    for (const list of lists) list.push(1).push(2);
    await bide.sleep(10);
    const beforeOpening = lists.join("");
    Object.assign(state, { up: true, tags: new Set([{ a: 1 }]) }).emit();
    await Promise.all(gates.map(({ ready }) => ready));
    for (const gate of gates) gate.cancel();
    return [beforeOpening, lists];
  }, ["", Array(5).fill([1, 2])]],
  "defer is cancelled, or times out": [() => {
    const deferred = bide.defer(String).until(0).is(1);
    const cancelled = errorNameOf(deferred());
    deferred.cancel();
    const timingOut = bide.defer(String, { duration: 5 }).until(0).is(1);
    return Promise.all([cancelled, errorNameOf(timingOut())]);
  }, ["AbortError", "TimeoutError"]],
  "the error for an invalid option names the right one": [
    () =>
      errorOf(bide.sleep(1, { signl: 1 })).then(({ message }) =>
        /'signal'/.test(message)
      ),
    true,
  ],
};

/** Runs every case, and returns one line for each failure. */
export async function smoke() {
  const globalsBefore = Object.getOwnPropertyNames(globalThis).join();
  const failures = [];
  for (const [name, [action, expected]] of Object.entries(CASES)) {
    const actual = await main.timeout(action, 9_000).then(
      JSON.stringify,
      (error) => error?.stack ?? error,
    );
    if (actual !== JSON.stringify(expected)) {
      failures.push(`${name}: ${actual}`);
    }
  }
  if (Object.getOwnPropertyNames(globalThis).join() !== globalsBefore) {
    failures.push("A global was added");
  }
  return [
    ...failures,
    ...[...unusedExports].map((name) => `${name} is not used`),
  ];
}
