import {
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { retryAfter, sleep, timeout, TimeoutError } from "@bide/async";
import {
  abortAfter,
  countingController,
  fail,
  never,
  record,
  settle,
} from "../support/clock.js";

Deno.test("sleep() takes any length, rejects at once on abort, and leaves nothing", async () => {
  for (const [ms, at] of [[0, 0], [1.5, 2], [2 ** 32, 2 ** 32]]) {
    using time = new FakeTime(0);
    const controller = countingController();
    assertEquals([
      await settle(time, sleep(ms, { signal: controller.signal })),
      controller.listeners,
    ], [{ at, value: undefined }, 0]);
  }
  using time = new FakeTime(0);
  const signal = abortAfter(5, "stop");
  for (const ms of [Infinity, 0]) {
    assertEquals(await settle(time, sleep(ms, { signal })), {
      at: 5,
      error: "stop",
    });
  }
});

Deno.test("timeout() calls once, and passes on what comes in time", async () => {
  using time = new FakeTime(0);
  const within = (fn) => record(time, (noted) => timeout(noted, 50), fn);
  const run = await within(() => sleep(49).then(() => "value"));
  assertEquals([run.calls, run.at, run.value, run.signals[0].aborted], [
    [0],
    49,
    "value",
    false,
  ]);
  const failed = await within(() => fail("own"));
  assertEquals([failed.calls, failed.error], [[49], "own"]);
});

Deno.test("timeout() aborts the work with the TimeoutError that it rejects with", async () => {
  using time = new FakeTime(0);
  const { at, error, signals } = await record(
    time,
    (fn) => timeout(fn, 50, { message: "db" }),
    never,
  );
  assertInstanceOf(error, TimeoutError);
  assertStrictEquals(signals[0].reason, error);
  assertEquals([at, error.message], [50, "db: Timed out after 50ms"]);
  assertEquals(
    await settle(
      time,
      timeout(never, Infinity, { signal: abortAfter(5, "stop") }),
    ),
    { at: 55, error: "stop" },
  );
});

Deno.test("timeout() drains, and discards the late value", async () => {
  using time = new FakeTime(0);
  const late = [];
  const options = { drain: true, onDiscard: (value) => late.push(value) };
  const { at, error } = await settle(
    time,
    timeout(() => sleep(80).then(() => "late"), 50, options),
  );
  assertEquals([at, error.name, late], [80, "TimeoutError", ["late"]]);
});

Deno.test("sleep() and timeout() refuse bad input", async () => {
  for (
    const [call, Kind, text] of [
      [() => sleep(), TypeError, "'ms'"],
      [() => sleep(-1), RangeError, "Cannot sleep as 'ms'"],
      [() => sleep(1, { unref: 1 }), TypeError, "'unref'"],
      [() => sleep(1, { signal: 1 }), TypeError, "'signal'"],
      [() => sleep(1, { persistent: false }), TypeError, "'persistent'"],
      [() => sleep(1, new AbortController().signal), TypeError, "{ signal }"],
      [() => timeout(never(), 1), TypeError, "a promise has already started"],
      [() => timeout(fail), TypeError, "Cannot call timeout() as 'ms'"],
      [
        () => timeout(fail, 1, { drain: 1 }),
        TypeError,
        "Cannot call timeout() as 'drain'",
      ],
      [
        () => timeout(fail, 1, { attempts: 2 }),
        TypeError,
        "the 'attempts' of retry()",
      ],
    ]
  ) await assertRejects(call, Kind, text);
});

const NOON = Date.UTC(2026, 10, 6, 12);

Deno.test("retryAfter() reads seconds, and the three forms of a date", () => {
  using _ = new FakeTime(NOON);
  for (
    const [text, ms] of [
      ["120", 120_000],
      [" 007\t", 7_000],
      ["Fri, 06 Nov 2026 13:01:07 GMT", 3_667_000],
      ["Friday, 06-Nov-26 12:00:07 GMT", 7_000],
      ["Fri Nov  6 12:00:07 2026", 7_000],
      ["Mon Nov 16 12:00:00 2026", 864_000_000],
      ["Fri, 06 Nov 2026 23:59:60 GMT", 43_200_000],
      ["Friday, 06-Nov-76 12:00:00 GMT", Date.UTC(2076, 10, 6, 12) - NOON],
    ]
  ) assertEquals([text, retryAfter(text)], [text, ms]);
});

Deno.test("retryAfter() gives undefined for nothing, nonsense and the past", () => {
  using _ = new FakeTime(NOON);
  for (
    const source of [
      undefined,
      null,
      new Headers(),
      new Response(),
      "",
      "0",
      "-5",
      "1.5",
      "1e3",
      "0x10",
      "5, 5",
      "soon 2030",
      "2030-01-01",
      "Fri, 06 Nov 2026 12:00:00 GMT",
      "Sun, 06 Nov 1994 08:49:37 GMT",
      "Friday, 06-Nov-76 12:00:01 GMT",
      "Mon, 31 Nov 2026 12:00:00 GMT",
      "Fri, 06 Nov 2026 24:00:00 GMT",
    ]
  ) assertEquals([source, retryAfter(source)], [source, undefined]);
});

Deno.test("retryAfter() takes a date against the response's own Date, if that is one", () => {
  using _ = new FakeTime(NOON);
  const headersAt = (date) =>
    new Headers({ date, "Retry-After": "Fri, 06 Nov 2026 12:00:07 GMT" });
  const slowClock = headersAt("Fri, 06 Nov 2026 11:59:00 GMT");
  assertEquals(
    [slowClock, new Response(null, { headers: slowClock }), headersAt("today")]
      .map(retryAfter),
    [67_000, 67_000, 7_000],
  );
  assertThrows(
    () => retryAfter({ headers: { "retry-after": "5" } }),
    TypeError,
    "'source'",
  );
});
