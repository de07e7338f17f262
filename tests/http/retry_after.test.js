import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { retryAfter } from "@bide/async";
import { fail } from "../support/clock.js";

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

Deno.test("retryAfter() returns undefined for a missing, invalid or past value", () => {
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
      "1e3",
      "0x10",
      "9".repeat(400),
      5,
      Symbol(),
      new TypeError("fetch failed"),
      { headers: null, response: null },
      { headers: { "retry-after": [Symbol()] } },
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

Deno.test("retryAfter() compares a date with the response's Date header, if that is valid", () => {
  using _ = new FakeTime(NOON);
  const headersAt = (date) =>
    new Headers({ date, "Retry-After": "Fri, 06 Nov 2026 12:00:07 GMT" });
  const slowClock = headersAt("Fri, 06 Nov 2026 11:59:00 GMT");
  assertEquals(
    [slowClock, new Response(null, { headers: slowClock }), headersAt("today")]
      .map(retryAfter),
    [67_000, 67_000, 7_000],
  );
});

Deno.test("retryAfter() reads fractions, Unix times, and the longest of several", () => {
  using _ = new FakeTime(NOON);
  for (
    const [value, ms] of [
      ["1.5", 1_500],
      ["1.1", 1_100],
      ["0.125", 125],
      ["Fri, 06 Nov 2099 12:00:00 GMT", Date.UTC(2099, 10, 6, 12) - NOON],
      [2, 2_000],
      ["2, 2", 2_000],
      ["1,soon, 3", 3_000],
      [["4", 9, "2"], 9_000],
      ["3, Fri, 06 Nov 2026 12:00:07 GMT, Fri Nov  6 12:00:05 2026", 7_000],
      [1e9 - 1, 999_999_999_000],
      [1e9, undefined],
      [1e12, undefined],
      [NOON / 1000 + 7.5, 7_500],
      [NOON + 7_001, 7_001],
    ]
  ) assertEquals([value, retryAfter({ "Retry-AFTER": value })], [value, ms]);
  const date = "Fri, 06 Nov 2026 11:59:00 GMT";
  assertEquals(retryAfter({ date, "retry-after": NOON / 1000 }), 60_000);
});

Deno.test("retryAfter() uses the first header that gives a time in the future", () => {
  const names = [
    "retry-after-ms",
    "retry-after",
    "ratelimit-reset",
    "x-ratelimit-reset",
  ];
  const waitFor = (...values) =>
    retryAfter({
      status: 429,
      headers: Object.fromEntries(names.map((name, i) => [name, values[i]])),
    });
  assertEquals([
    waitFor(1.5, 2, 3, 4),
    waitFor(0, 2, 3, 4),
    waitFor("soon", undefined, 3, 4),
    waitFor(-1, "", 0, 4),
  ], [1.5, 2_000, 3_000, 4_000]);
});

Deno.test("retryAfter() uses a reset only on a 429, or when its limit is exhausted", () => {
  const reset = { "X-RateLimit-Reset": "3" };
  for (
    const [source, ms] of [
      [{ headers: reset, status: 200 }, undefined],
      [{ ...reset, "x-ratelimit-remaining": "1" }, undefined],
      [{ ...reset, "x-ratelimit-remaining": "" }, undefined],
      [{ ...reset, "ratelimit-remaining": "0" }, undefined],
      [{ ...reset, "x-ratelimit-remaining": 0 }, 3_000],
      [{ "ratelimit-reset": 3, "ratelimit-remaining": "0" }, 3_000],
      [{ headers: reset, statusCode: 429 }, 3_000],
      [{ response: { headers: reset, status: 429 } }, 3_000],
    ]
  ) assertEquals([source, retryAfter(source)], [source, ms]);
});

Deno.test("retryAfter() searches the chain of causes, and ignores getters that throw", () => {
  const headers = new Headers({ "retry-after": "2" });
  const wrap = (cause) => new Error("wrapped", { cause });
  const circular = new Error();
  circular.cause = circular;
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const withThrowingGetter = {
    get headers() {
      return fail("no");
    },
    cause: headers,
  };
  assertEquals(
    [
      wrap(wrap({ response: { headers } })),
      withThrowingGetter,
      circular,
      proxy,
      wrap("2"),
    ]
      .map(retryAfter),
    [2_000, 2_000, undefined, undefined, undefined],
  );
});
