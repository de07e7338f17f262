import { assertEquals, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import {
  anyByAsync,
  doUntilAsync,
  mapFunAsync,
  parallel,
  trythenAsync,
  untilAsync,
} from "@bide/async/callback";
import { countingController, fail } from "../support/clock.js";

const MILLION = 1_000_000;
const noop = () => {};

/** Returns a list that collects the arguments of each call of `done`. */
function recordDoneCalls(start) {
  const calls = [];
  start((...args) => calls.push(args));
  return calls;
}

/** Each form as `(n, work, done, options)`, which calls `work(next)` `n` times. */
const FORMS = {
  untilAsync: (n, work, done) =>
    untilAsync((i, next) => next(null, i === n), (_, next) => work(next), done),
  doUntilAsync: (n, work, done) =>
    doUntilAsync(
      (_, next) => work(next),
      (i, next) => next(null, i === n),
      done,
    ),
  mapFunAsync: (n, work, done, options) =>
    mapFunAsync((_, next) => work(next), n, options, done),
  parallel: (n, work, done, options) =>
    parallel(Array(n).fill(work), options, done),
  anyByAsync: (n, work, done, options) =>
    anyByAsync({ length: n }, options, (_, next) => work(next), done),
};

for (const [name, form] of Object.entries(FORMS)) {
  const test = (title, fn) => Deno.test(`${name}() ${title}`, fn);
  const series = { series: true };

  test("finishes a million synchronous rounds, synchronously", () => {
    let rounds = 0;
    const calls = recordDoneCalls((done) =>
      form(MILLION, (next) => (rounds++, next(null, 0)), done, series)
    );
    assertEquals([rounds, calls.length, calls[0][0]], [MILLION, 1, null]);
  });

  test("ignores a second call of one callback", () => {
    const nexts = [];
    const calls = recordDoneCalls((done) =>
      form(2, (next) => nexts.push(next), done, series)
    );
    nexts[0](null, 0);
    nexts[0](null, 0);
    nexts[0]("late error");
    assertEquals([nexts.length, calls], [2, []]);
    nexts[1](null, 0);
    assertEquals(calls.map(([error]) => error), [null]);
  });

  test("starts nothing after the first error", () => {
    let rounds = 0;
    const calls = recordDoneCalls((done) =>
      form(5, (next) => next(`error ${++rounds}`), done, {})
    );
    assertEquals([rounds, calls.map(([error]) => error)], [1, ["error 1"]]);
  });

  test("does not catch what user code throws, and counts a callback made before the throw", () => {
    const thrown = new Error("thrown");
    let finished = 0;
    assertThrows(
      () => form(2, () => fail(thrown), () => finished++, {}),
      Error,
      "thrown",
    );
    assertThrows(
      () => form(2, (next) => next(), () => fail(thrown), {}),
      Error,
      "thrown",
    );
    assertEquals(finished, 0);
    assertThrows(
      () => form(2, (next) => (next(), fail(thrown)), () => finished++, series),
      Error,
      "thrown",
    );
    assertEquals(finished, 1);
  });

  if (form.length < 4) continue;

  test("passes the reason of an abort to done, and leaves no listener", () => {
    const controller = countingController();
    const options = { limit: 1, signal: controller.signal };
    const nexts = [];
    const start = (done) => form(3, (next) => nexts.push(next), done, options);
    const calls = recordDoneCalls(start);
    controller.abort("stop");
    nexts[0]();
    const errors = [...calls, ...recordDoneCalls(start)].map(([error]) =>
      error
    );
    assertEquals([errors, nexts.length, controller.listeners], [
      ["stop", "stop"],
      1,
      0,
    ]);
  });

  test("obeys the rate limit, reports progress, and drains", () => {
    using time = new FakeTime(0);
    const log = [];
    const work = (next) => {
      const nth = log.push(`start ${time.now}`);
      setTimeout(() => next(nth === 3 && "bad"), nth === 4 ? 50 : 10);
    };
    form(5, work, (error) => log.push(`${error} ${time.now}`), {
      rate: { count: 2, per: 100 },
      drain: true,
    });
    time.tick(999);
    form(1, (next) => next(), noop, {
      onProgress: ({ done }) => log.push(done),
    });
    assertEquals(log, [
      "start 0",
      "start 0",
      "start 100",
      "start 100",
      "bad 150",
      1,
    ]);
  });

  test("wraps a falsy abort reason in an Error", () => {
    const [[error]] = recordDoneCalls((done) =>
      form(1, noop, done, { signal: AbortSignal.abort(0) })
    );
    assertEquals([error instanceof Error, error.cause], [true, 0]);
  });

  test("throws TypeError for invalid options", () => {
    for (
      const options of [
        undefined,
        null,
        1,
        [],
        { limit: 0 },
        { limit: 1.5 },
        { series: 1 },
        { concurrency: 2 },
        { signal: 1 },
      ]
    ) {
      assertThrows(() => form(1, noop, noop, options), TypeError);
    }
  });
}

Deno.test("trythenAsync() ignores a second call of each callback, in a million runs", () => {
  let sum = 0;
  const failTwice = (next) => (next("first"), next("second"));
  const recover = (error, next) => (next(null, error.length), next(null, 99));
  for (let i = 0; i < MILLION; i++) {
    trythenAsync(failTwice, recover, (_, n) => sum += n);
  }
  assertEquals(sum, "first".length * MILLION);
});

Deno.test("the callback forms throw TypeError for an invalid argument", () => {
  for (
    const [call, text] of [
      [() => untilAsync(1, noop, noop), "'predicate'"],
      [() => doUntilAsync(1, noop, noop), "'fcn'"],
      [() => untilAsync(noop, noop), "'done'"],
      [() => trythenAsync(1, noop, noop), "'x'"],
      [() => trythenAsync(noop, 1, noop), "'y'"],
      [() => trythenAsync(noop, noop), "'done'"],
      [() => mapFunAsync(noop, -1, noop), "'n'"],
      [() => mapFunAsync(noop, 1), "'done'"],
      [() => mapFunAsync.factory({}, 1), "'fcn'"],
      [() => mapFunAsync.factory(undefined, noop), "'options'"],
      [() => parallel([], noop), "'fcns'"],
      [() => parallel([noop, 1], noop), "'fcns[1]'"],
      [() => parallel.factory([noop], undefined), "'options'"],
      [() => parallel.factory([noop])(), "'done'"],
      [() => anyByAsync("abc", noop, noop), "'collection'"],
      [() => anyByAsync([], noop), "'done'"],
      [() => anyByAsync.factory(), "'predicate'"],
    ]
  ) assertThrows(call, TypeError, text);
});

Deno.test("a factory's function can be used again, with a fresh result", () => {
  const count = mapFunAsync.factory((i, next) => next(null, i));
  assertEquals(
    recordDoneCalls((done) => [2, 0, 1].forEach((n) => count(n, done))),
    [
      [null, [0, 1]],
      [null, []],
      [null, [0]],
    ],
  );
  const hasOne = anyByAsync.factory((value, next) => next(null, value === 1));
  assertEquals(
    recordDoneCalls((done) => [[1], [2]].forEach((list) => hasOne(list, done))),
    [[null, true], [null, false]],
  );
});

Deno.test("done receives the reason when a function aborts the call and then throws", () => {
  const controller = new AbortController();
  const errors = [];
  const abortAndThrow = () => {
    controller.abort("stop");
    throw new Error("thrown");
  };
  const { signal } = controller;
  assertThrows(
    () =>
      mapFunAsync(abortAndThrow, 1, { signal }, (error) => errors.push(error)),
    Error,
    "thrown",
  );
  assertEquals(errors, ["stop"]);
});

Deno.test("anyByAsync() tests the values that the collection held at the call", () => {
  for (const options of [{}, { limit: 1 }]) {
    for (
      const items of [[1, 2], Int8Array.of(1, 2), { 0: 1, 1: 2, length: 2 }]
    ) {
      const seen = [];
      anyByAsync(items, options, (value, _index, collection, next) => {
        seen.push([value, collection === items]);
        items[1] = 0;
        next();
      }, noop);
      assertEquals(seen, [[1, true], [2, true]]);
    }
  }
});

Deno.test("parallel() and its factory call the functions that the list held at the call", () => {
  const fcns = [
    (next) => {
      fcns.length = 0;
      next(null, 1);
    },
    (next) => next(null, 2),
  ];
  const runAgain = parallel.factory(fcns);
  const calls = recordDoneCalls((done) => {
    parallel(fcns, { limit: 1 }, done);
    runAgain(done);
  });
  assertEquals(calls, [[null, [1, 2]], [null, [1, 2]]]);
});

Deno.test("parallel() rejects a huge list at its first hole", () => {
  assertThrows(() => parallel({ length: 1e9 }, noop), TypeError, "'fcns[0]'");
});
