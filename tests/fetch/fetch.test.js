// These tests give `retryingFetch` a mock, and run on a fake clock.
import {
  assert,
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import {
  circuitBreaker,
  limiter,
  limiterGroup,
  retryBudget,
  retryingFetch,
  TimeoutError,
} from "@bide/async";
import {
  abortAfter,
  advance,
  countingController,
  fail,
  flush,
  never,
  settle,
} from "../support/clock.js";
import { recordEvents } from "../support/events.js";

const URL_TEXT = "https://user.test/path?token=secret";
const POST = { method: "POST" };
const KEYED = { method: "POST", headers: { "Idempotency-Key": "1" } };
const networkError = () => fail(new TypeError("fetch failed"));

const reply = (status, headers, fields = {}) => () => {
  const response = new Response("body", { status, headers });
  for (const [key, value] of Object.entries(fields)) {
    Object.defineProperty(response, key, { value });
  }
  return response;
};

/** Answers the nth request with the nth step: a status, or a function. */
function mock(time, steps, options) {
  const sent = [];
  const responses = [];
  async function fetch(input, init) {
    const step = steps[sent.length] ?? steps.at(-1);
    sent.push({ input, init, at: time.now });
    const response = await (typeof step === "number" ? reply(step) : step)(
      init,
    );
    responses.push(response);
    return response;
  }
  const apiFetch = retryingFetch({ wait: 10, fetch, ...options });
  return { apiFetch, sent, responses, times: () => sent.map(({ at }) => at) };
}

function withRandom(value) {
  const { random } = Math;
  Math.random = () => value;
  return { [Symbol.dispose]: () => Math.random = random };
}

Deno.test("the first rule that fits decides whether an attempt is retried", async () => {
  const redirected = reply(429, {}, { redirected: true });
  const coded = (code) => () =>
    fail(new TypeError("fetch failed", { cause: { code } }));
  for (
    const [index, [steps, init, options, count]] of [
      ...[408, 429, 500, 502, 503, 504, 520, 524, 529].map((
        status,
      ) => [[status], {}, {}, 3]),
      ...[200, 400, 403, 404, 409, 501, 505, 525].map((
        status,
      ) => [[status], {}, {}, 1]),
      ...["head", "OPTIONS", "put", "DELETE", "QUERY"].map((
        method,
      ) => [[503], { method }, {}, 3]),
      [[503], POST, {}, 1],
      [[503], { method: "PATCH" }, {}, 1],
      [[503], POST, { methods: ["post"] }, 3],
      [[503], {}, { methods: ["POST"] }, 1],
      [[503], KEYED, {}, 3],
      [[404], {}, { statuses: [404] }, 3],
      [[429], POST, {}, 3],
      [[429], {}, { statuses: [503] }, 1],
      [[redirected], POST, {}, 1],
      [[redirected], {}, {}, 3],
      [[reply(403, { "retry-after": "1" })], POST, {}, 3],
      [[reply(403, { "retry-after": "1" })], {}, { statuses: [503] }, 1],
      [[reply(503, { "retry-after": "1" })], POST, {}, 1],
      [[reply(429, { "x-should-retry": "false" })], {}, {}, 1],
      [[reply(400, { "x-should-retry": "true" })], {}, {}, 1],
      [[429], { ...POST, body: new Blob([]).stream() }, {}, 1],
      [[networkError], {}, {}, 3],
      [[networkError], POST, {}, 1],
      [[coded("ECONNREFUSED")], POST, {}, 1],
      [[coded("CERT_HAS_EXPIRED")], {}, {}, 1],
      [[coded("INVALID_PURPOSE")], {}, {}, 1],
      [[coded("INVALID_CA")], {}, {}, 1],
      [[coded("PATH_LENGTH_EXCEEDED")], {}, {}, 1],
      [[coded("HOSTNAME_MISMATCH")], {}, {}, 1],
      [[coded("UNKNOWN_CERTIFICATE_VERIFICATION_ERROR")], {}, {}, 3],
      [[never], {}, { attemptTimeout: 5 }, 3],
      [[never], POST, { attemptTimeout: 5 }, 1],
      [[409], KEYED, {}, 1],
      [[503, 409], KEYED, {}, 3],
      [[503, 409], {}, {}, 2],
    ].entries()
  ) {
    using time = new FakeTime(0);
    const { apiFetch, sent } = mock(time, steps, options);
    await settle(time, apiFetch(URL_TEXT, init));
    assertEquals([index, sent.length], [index, count]);
  }
});

Deno.test("it resolves with the very last response, unread, and cancels the others", async () => {
  using time = new FakeTime(0);
  const { apiFetch, responses } = mock(time, [503]);
  const { at, value } = await settle(time, apiFetch(URL_TEXT));
  assertStrictEquals(value, responses[2]);
  assertEquals([at, responses.map(({ bodyUsed }) => bodyUsed)], [20, [
    true,
    true,
    false,
  ]]);
});

Deno.test("it rejects with the last attempt's error, though an earlier one had a response", async () => {
  using time = new FakeTime(0);
  const { apiFetch } = mock(time, [503, networkError]);
  assertEquals(
    (await settle(time, apiFetch(URL_TEXT))).error.message,
    "fetch failed",
  );
});

Deno.test("a cancel that hangs or fails delays nothing, and a bare mock of a response will do", async () => {
  using time = new FakeTime(0);
  const withBody = (cancel) => () => ({ status: 503, body: { cancel } });
  const steps = [
    withBody(never),
    withBody(() => Promise.reject("cut")),
    () => ({ status: 200 }),
  ];
  const { apiFetch } = mock(time, steps, { limiter: limiter() });
  const { signal } = new AbortController();
  assertEquals(await settle(time, apiFetch(URL_TEXT, { signal })), {
    at: 20,
    value: { status: 200 },
  });
});

Deno.test("the wait is the longer of `wait` and the server's, which gets up to 10% more", async () => {
  for (
    const [wait, random, expected] of [[10, 0, 2_000], [10, 0.5, 2_100], [
      5_000,
      0.5,
      5_000,
    ]]
  ) {
    using time = new FakeTime(0);
    using _ = withRandom(random);
    const hookArguments = [];
    const onRetry = ({ attempt, error, result, wait }) =>
      hookArguments.push([attempt, error, result.status, wait]);
    const { apiFetch, times } = mock(time, [
      reply(503, { "retry-after": "2" }),
      200,
    ], { wait, onRetry });
    await settle(time, apiFetch(URL_TEXT));
    assertEquals([times(), hookArguments], [[0, expected], [[
      1,
      undefined,
      503,
      expected,
    ]]]);
  }
});

Deno.test("when no retry can follow, the response is returned at once and readable", async () => {
  const slowDown = reply(503, { "retry-after": "61" });
  for (
    const [step, options, outcome] of [
      [503, { attempts: 1 }, "exhausted"],
      [503, { duration: 10 }, "timeout"],
      [slowDown, {}, "declined"],
      [slowDown, { maxRetryAfter: Infinity, duration: 61_000 }, "timeout"],
      [503, { budget: retryBudget({ burst: 0 }) }, "budget"],
      [503, { breaker: circuitBreaker({ failures: 1 }) }, "refused"],
      [503, { wait: ({ result }) => result.status !== 503 }, "declined"],
    ]
  ) {
    using time = new FakeTime(0);
    using events = recordEvents();
    const { apiFetch } = mock(time, [step], {
      name: "api",
      onRetry: fail,
      ...options,
    });
    const { at, value } = await settle(time, apiFetch(URL_TEXT));
    assertEquals([at, await value.text()], [0, "body"]);
    const common = { name: "api", ms: 0, status: 503, error: undefined };
    assertEquals(events.all.filter(({ error }) => error), []);
    assertEquals([...events.ofType("attempt"), ...events.ofType("call")], [
      {
        type: "attempt",
        attempt: 1,
        waitedMs: 0,
        outcome: "failure",
        ...common,
      },
      { type: "call", attempts: 1, outcome, ...common },
    ]);
  }
});

Deno.test("an error of ours has the cancelled response as its cause, and quotes no URL", async () => {
  const trip = (
    breaker,
  ) => (setTimeout(() => breaker.run(fail).catch(String), 5), breaker);
  for (
    const [optionsFor, name] of [
      [() => ({ duration: 50 }), "TimeoutError"],
      [() => ({ attemptTimeout: 5 }), "TimeoutError"],
      [
        () => ({
          limiter: limiter({ rate: { count: 1, per: 99 }, maxPending: 0 }),
        }),
        "RangeError",
      ],
      [
        () => ({ breaker: trip(circuitBreaker({ failures: 2 })) }),
        "CircuitOpenError",
      ],
    ]
  ) {
    using time = new FakeTime(0);
    const { apiFetch, responses } = mock(time, [503, never], optionsFor());
    const { error } = await advance(time, apiFetch(URL_TEXT));
    assertEquals([
      error.name,
      error.cause === responses[0],
      responses[0].bodyUsed,
    ], [name, true, true]);
  }
  using time = new FakeTime(0);
  const { apiFetch } = mock(time, [() => fail(new Error(URL_TEXT)), never], {
    duration: 50,
  });
  assertEquals(
    (await settle(time, apiFetch(URL_TEXT))).error.message,
    "Timed out after 50ms and 2 attempts",
  );
});

Deno.test("the limiter is paused before the slot is freed, as the response asks", async () => {
  const usedUp = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "3" };
  for (
    const [step, nextStart] of [
      [reply(429, { "retry-after": "2" }), 2_000],
      [reply(503, { "retry-after": "2" }), 2_000],
      [reply(403, { "retry-after": "2" }), 2_000],
      [reply(200, usedUp), 3_000],
      [reply(404, usedUp), 3_000],
      [reply(202, { ...usedUp, "retry-after": "9" }), 3_000],
      [reply(202, { "retry-after": "2" }), 0],
      [reply(200, { ...usedUp, "x-ratelimit-remaining": "1" }), 0],
      [reply(429, { "retry-after": "61" }), 0],
      [reply(200, { ...usedUp, "x-ratelimit-reset": "61" }), 0],
    ]
  ) {
    using time = new FakeTime(0);
    const { apiFetch, times } = mock(time, [step, 200], {
      attempts: 1,
      limiter: limiter({ limit: 1 }),
    });
    await settle(time, Promise.all([apiFetch(URL_TEXT), apiFetch(URL_TEXT)]));
    assertEquals(times(), [0, nextStart]);
  }
});

Deno.test("a limiter of another library needs no pause", async () => {
  using time = new FakeTime(0);
  const theirs = { run: (fn, context) => fn(context) };
  const { apiFetch } = mock(time, [reply(429, { "retry-after": "1" }), 200], {
    limiter: theirs,
  });
  assertEquals((await settle(time, apiFetch(URL_TEXT))).value.status, 200);
});

Deno.test("a breaker counts 5xx, network errors and timeouts, and not throttling or a bad request", async () => {
  // The request is a trial, so "closed" is a success, and "half-open" neither.
  for (
    const [step, url, state, asked] of [
      [501, URL_TEXT, "open", [501]],
      [networkError, URL_TEXT, "open", ["TypeError"]],
      [never, URL_TEXT, "open", ["TimeoutError"]],
      [429, URL_TEXT, "half-open", []],
      [networkError, "not a url", "half-open", []],
      [408, URL_TEXT, "closed", []],
      [404, URL_TEXT, "closed", []],
    ]
  ) {
    using time = new FakeTime(0);
    const seen = [];
    const isFailure = (failure) =>
      !failure || seen.push(failure.status ?? failure.name);
    const breaker = circuitBreaker({ failures: 1, cooldown: 100, isFailure });
    await breaker.run(() => fail()).catch(String);
    time.tick(100);
    const { apiFetch } = mock(time, [step], {
      breaker,
      attempts: 1,
      attemptTimeout: 5,
    });
    await settle(time, apiFetch(url));
    assertEquals([breaker.state, seen], [state, asked]);
  }
});

Deno.test("the URL, headers and body are read at the call, and each attempt has its own headers", async () => {
  using time = new FakeTime(0);
  const sign = (
    { headers },
  ) => (headers.append("signature", "s"), reply(503)());
  const { apiFetch, sent } = mock(time, [sign], { attempts: 2 });
  const url = new URL(URL_TEXT);
  const init = {
    method: "PUT",
    headers: { a: "1" },
    body: new Uint8Array([1]),
    custom: "kept",
  };
  const form = new URLSearchParams("a=1");
  const calls = [apiFetch(url, init), apiFetch(url, { ...init, body: form })];
  url.pathname = init.headers.a = init.custom = "changed";
  init.body[0] = 2;
  form.set("a", "2");
  await settle(time, Promise.all(calls));
  const summaryOf = (
    { input, init },
  ) => [input, [...init.headers].join(), `${init.body}`, init.custom];
  const expected = ["1", "a=1"].map((
    body,
  ) => [URL_TEXT, "a,1,signature,s", body, "kept"]);
  assertEquals(sent.map(summaryOf), [...expected, ...expected]);
});

Deno.test("the method and signal of a Request count, unless init replaces them", async () => {
  using time = new FakeTime(0);
  const { apiFetch, sent } = mock(time, [503], { wait: 20 });
  const post = new Request(URL_TEXT, POST);
  await settle(time, apiFetch(post));
  await settle(time, apiFetch(URL_TEXT, post));
  assertEquals(sent.length, 2);
  const request = new Request(URL_TEXT, { signal: abortAfter(5, "stop") });
  assertEquals(await settle(time, apiFetch(request)), { at: 5, error: "stop" });
  assertEquals(
    (await settle(time, apiFetch(request, { signal: null }))).at,
    45,
  );
});

Deno.test("a Request whose body was used fails once, and does not count for the breaker", async () => {
  const request = new Request(URL_TEXT, { method: "PUT", body: "a" });
  await request.text();
  const breaker = circuitBreaker({ failures: 1 });
  await assertRejects(
    () => retryingFetch({ fetch: fail, onRetry: fail, breaker })(request),
    TypeError,
  );
  assertEquals(breaker.state, "closed");
});

Deno.test("a function chooses the options of each request", async () => {
  using time = new FakeTime(0);
  using hosts = limiterGroup(() => limiter({ rate: { count: 1, per: 100 } }));
  const seen = [];
  const crawl = retryingFetch((url, init) => ({
    limiter: hosts.get(url.host),
    fetch: () => (seen.push([url.host, init?.method, time.now]), reply(200)()),
  }));
  const calls = [
    crawl("http://a.test"),
    crawl(new Request("http://a.test")),
    crawl(new URL("http://b.test"), POST),
  ];
  await advance(time, Promise.all(calls));
  assertEquals(seen, [["a.test", undefined, 0], ["b.test", "POST", 0], [
    "a.test",
    undefined,
    100,
  ]]);
});

/** A body that sends one byte after each of the given delays. */
const slowBody = (...delays) => () =>
  new Response(
    new ReadableStream({
      pull: (controller) =>
        delays.length === 0
          ? controller.close()
          : delay(delays.shift()).then(() =>
            controller.enqueue(new Uint8Array(1))
          ).catch(String),
    }, { highWaterMark: 0 }),
  );

Deno.test("bodyTimeout limits each read, and neither the whole body nor the time between reads", async () => {
  using time = new FakeTime(0);
  const options = { bodyTimeout: 100, attemptTimeout: 5, duration: 5 };
  const { apiFetch, sent } = mock(time, [
    slowBody(99, 99, 99),
    slowBody(50, 150),
  ], options);
  const patient = await apiFetch(URL_TEXT);
  await time.tickAsync(1_000);
  assertEquals(await settle(time, patient.text()), {
    at: 1_297,
    value: "\0\0\0",
  });
  const { at, error } = await advance(time, (await apiFetch(URL_TEXT)).text());
  assertEquals([at, error.message], [1_447, "The body sent nothing for 100ms"]);
  assert(error instanceof TimeoutError && sent[1].init.signal.aborted);
});

Deno.test("a breaker and the events judge a response by its headers, whatever its body does later", async () => {
  using time = new FakeTime(0);
  using events = recordEvents();
  const breaker = circuitBreaker({ failures: 1 });
  const { apiFetch } = mock(time, [slowBody(150)], {
    breaker,
    bodyTimeout: 100,
  });
  const { error } = await advance(time, (await apiFetch(URL_TEXT)).text());
  assert(error instanceof TimeoutError);
  assertEquals(breaker.state, "closed");
  assertEquals(events.all.map(({ type, outcome }) => [type, outcome]), [
    ["attempt", "success"],
    ["call", "success"],
  ]);
});

Deno.test("holdSlot frees the slot when the body ends, fails, is cancelled or goes unread", async () => {
  const breaks = () =>
    new Response(
      new ReadableStream({
        start: (c) => void setTimeout(() => c.error("cut"), 30),
      }),
    );
  const theirs = (api) => ({
    run: (fn, { signal }) => api.run(() => fn({ signal })),
  });
  for (const adapt of [(api) => api, theirs]) {
    for (
      const [step, use, freedAt] of [
        [slowBody(60, 60), (response) => response.text(), 120],
        [
          slowBody(60),
          (response) => delay(20).then(() => response.body.cancel()),
          20,
        ],
        [
          slowBody(60),
          (_, controller) => delay(25).then(() => controller.abort()),
          25,
        ],
        [breaks, String, 30],
        [slowBody(60), String, 100],
        [slowBody(60, 60), (response) => response.body.getReader().read(), 160],
      ]
    ) {
      using time = new FakeTime(0);
      const api = limiter({ limit: 1 });
      const controller = countingController();
      const { apiFetch } = mock(time, [step], {
        limiter: adapt(api),
        holdSlot: true,
        bodyTimeout: 100,
      });
      use(await apiFetch(URL_TEXT, controller), controller);
      assertEquals(
        [(await settle(time, api.idle())).at, controller.listeners],
        [freedAt, 0],
      );
    }
  }
});

Deno.test("with holdSlot, a body that is declared empty frees its slot unread", async () => {
  using time = new FakeTime(0);
  const api = limiter({ limit: 1 });
  const { apiFetch } = mock(time, [reply(200, { "content-length": "0" })], {
    limiter: api,
    holdSlot: true,
    bodyTimeout: 100,
  });
  await apiFetch(URL_TEXT);
  assertEquals((await settle(time, api.idle())).at, 0);
});

Deno.test("a data: URL, with which openai probes its fetch, uses no quota and is no trial", async () => {
  using time = new FakeTime(0);
  const api = limiter({ rate: { count: 1, per: 1_000 } });
  const breaker = circuitBreaker({ failures: 1, cooldown: 100 });
  const { apiFetch, times } = mock(time, [200], { limiter: api, breaker });
  await breaker.run(networkError).catch(String);
  time.tick(100);
  await apiFetch("data:,");
  assertEquals(breaker.state, "half-open");
  await advance(time, apiFetch(URL_TEXT));
  assertEquals(times(), [100, 100]);
  api.cancel();
});

Deno.test("an abort or the deadline stops a body that a hook is reading, and frees its slot", async () => {
  for (const holdSlot of [false, true]) {
    for (
      const [duration, abortAt, name] of [
        [Infinity, 30, "AbortError"],
        [30, undefined, "TimeoutError"],
      ]
    ) {
      using time = new FakeTime(0);
      const api = limiter({ limit: 1 });
      const stalls = () => new Response(new ReadableStream(), { status: 503 });
      const { apiFetch, sent } = mock(time, [stalls], {
        limiter: api,
        duration,
        onRetry: ({ result }) => result.clone().text(),
        ...holdSlot && { holdSlot, bodyTimeout: 100 },
      });
      const signal = abortAt && abortAfter(abortAt);
      const { at, error } = await settle(time, apiFetch(URL_TEXT, { signal }));
      await flush();
      assertEquals(
        [at, error.name, sent[0].init.signal.aborted, api.running],
        [30, name, true, 0],
      );
    }
  }
});

Deno.test("without holdSlot, the slot is free once the headers have arrived", async () => {
  using time = new FakeTime(0);
  const api = limiter({ limit: 1 });
  await mock(time, [slowBody(60)], { limiter: api, bodyTimeout: 100 }).apiFetch(
    URL_TEXT,
  );
  await flush();
  assertEquals([api.running, time.next()], [0, false]);
});

Deno.test("a response that arrives after its attempt was abandoned is cancelled, and frees its slot", async () => {
  using time = new FakeTime(0);
  const api = limiter({ limit: 1 });
  const late = () => delay(50).then(reply(200));
  const options = {
    limiter: api,
    attemptTimeout: 5,
    attempts: 1,
    holdSlot: true,
    bodyTimeout: 999,
  };
  const { apiFetch, responses } = mock(time, [late], options);
  await advance(time, apiFetch(URL_TEXT));
  assertEquals([(await settle(time, api.idle())).at, responses[0].bodyUsed], [
    50,
    true,
  ]);
});

Deno.test("bad options throw at creation, or reject the call, and never show a secret", async () => {
  for (
    const [options, Kind, text] of [
      [{ attempts: 0 }, RangeError, "'attempts'"],
      [{ methods: "POST" }, TypeError, "'methods' must be an array of strings"],
      [{ statuses: ["503"] }, TypeError, "'statuses'"],
      [{ maxRetryAfter: -1 }, RangeError, "'maxRetryAfter'"],
      [{ bodyTimeout: "1" }, TypeError, "'bodyTimeout'"],
      [
        { holdSlot: true },
        TypeError,
        "'bodyTimeout' must be finite with 'holdSlot'",
      ],
      [{ fetch: null }, TypeError, "'fetch'"],
      [{ breaker: {} }, TypeError, "'breaker'"],
      [{ name: 1 }, TypeError, "'name'"],
      [{ priority: "high" }, TypeError, "'priority'"],
      [{ timeout: 1 }, TypeError, "'duration' or 'attemptTimeout'"],
      [
        { headers: { authorization: "secret" } },
        TypeError,
        "'headers' must be left out",
      ],
      [URL_TEXT, TypeError, "'options' must be an object"],
      [Promise.resolve({}), TypeError, "'options' must be an object"],
    ]
  ) {
    const error = assertThrows(() => retryingFetch(options), Kind, text);
    assert(!error.stack.includes("secret"), error.message);
    await assertRejects(
      () => retryingFetch(() => options)(URL_TEXT),
      Kind,
      text,
    );
  }
  const { message } = await assertRejects(
    () => retryingFetch(() => ({}))("?token=secret"),
    TypeError,
  );
  assertEquals(message, "Cannot fetch as the URL is invalid");
  for (
    const optionsFor of [
      (url) => ({ name: url }),
      (_, { headers }) => ({ cost: headers.own }),
    ]
  ) {
    const init = { headers: { own: "secret" } };
    const call = () => retryingFetch(optionsFor)(URL_TEXT, init);
    const error = await assertRejects(call, TypeError, "must be");
    assert(!error.stack.includes("secret"), error.message);
  }
  await assertRejects(
    () => retryingFetch({ fetch: fail })(URL_TEXT, { signal: 1 }),
    TypeError,
    "'signal'",
  );
});
