import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { retryAfter } from "@bide/async";
import { fail } from "../support/clock.js";
import { RUNS } from "../support/schedules.js";

const NOON = Date.UTC(2026, 10, 6, 12);
const NOON_DATE = "Fri, 06 Nov 2026 12:00:00 GMT";

/** Asserts the wait for each set of headers, in every kind of container. */
function assertWaits(status, cases) {
  using _ = new FakeTime(NOON);
  for (const [plain, ms] of cases) {
    const entries = Object.entries(plain);
    for (const headers of [plain, new Headers(plain), new Map(entries)]) {
      assertEquals([plain, retryAfter({ status, headers })], [plain, ms]);
    }
  }
}

const exhausted = (reset) => ({
  "x-ratelimit-remaining": "0",
  "x-ratelimit-reset": reset,
});

Deno.test("retryAfter() reads any header whose name has ratelimit or rate-limit, and reset", () =>
  assertWaits(200, [
    [{
      "x-ratelimit-remaining-requests": "0",
      "x-ratelimit-reset-requests": "2m30s",
    }, 150_000],
    [{
      "anthropic-ratelimit-requests-remaining": "0",
      "anthropic-ratelimit-requests-reset": "2026-11-06T12:00:08Z",
    }, 8_000],
    [{ "X-Rate-Limit-Remaining": "0", "X-Rate-Limit-Reset": "4" }, 4_000],
    [{ "x-quota-remaining": "0", "x-quota-reset": "4" }, undefined],
    [{
      "x-ratelimit-remaining-tokens": "0",
      "x-ratelimit-reset-requests": "4",
    }, undefined],
  ]));

Deno.test("retryAfter() reads a reset as seconds, a Unix time, a date or a Go duration", () =>
  assertWaits(
    200,
    [
      ["1.1", 1_100],
      [`${NOON / 1_000 + 7}`, 7_000],
      [`${NOON + 7_001}`, 7_001],
      ["Fri, 06 Nov 2026 12:00:07 GMT", 7_000],
      ["2026-11-06T12:00:07.25Z", 7_250],
      ["2026-11-06t12:00:07z", 7_000],
      ["2026-11-06T17:30:07+05:30", 7_000],
      ["2026-11-06 04:00:07-08:00", 7_000],
      ["9ms", 9],
      ["1.1s", 1_100],
      ["6m0s", 360_000],
      ["1h2m3.5s", 3_723_500],
      ["1m20ms", 60_020],
      ["500us", 0.5],
      ["500µs", 0.5],
      ["250000ns", 0.25],
      ["0s", undefined],
      ["-5s", undefined],
      ["5d", undefined],
      ["1m30", undefined],
      ["2026-11-06T11:59:59Z", undefined],
      ["2026-11-06T12:00:07", undefined],
      ["2026-11-31T12:00:00Z", undefined],
      ["2026-13-01T12:00:00Z", undefined],
    ].map(([reset, ms]) => [exhausted(reset), ms]),
  ));

Deno.test("retryAfter() reads the RateLimit field of the current and of older IETF drafts", () =>
  assertWaits(
    200,
    [
      ['"burst";r=0;t=30', 30_000],
      ['"burst"; t=30; flag; r=0; pk=:dD0x:', 30_000],
      ['"burst";r=0;t=30, "day";r=5;t=900, "hour";r=0;t=60', 60_000],
      ['"burst";r=0, "day";t=900', undefined],
      ['"a,\\";r=0;t=900,";r=0;t=2', 2_000],
      ['"burst";r=1;t=30', undefined],
      ["burst;remaining=0;reset=3", 3_000],
      ["limit=100, remaining=0, reset=5", 5_000],
      ["reset=5, remaining=0", 5_000],
      ["limit=9, remaining=0, reset=5, limit=99, remaining=1, reset=60", 5_000],
      ["limit=100, remaining=1, reset=5", undefined],
    ].map(([ratelimit, ms]) => [{ ratelimit }, ms]),
  ));

const TWO_LIMITS = {
  "x-ratelimit-remaining-requests": "9",
  "x-ratelimit-reset-requests": "2s",
  "x-ratelimit-remaining-tokens": "9",
  "x-ratelimit-reset-tokens": "6s",
};

Deno.test("retryAfter() waits for the latest reset among the exhausted limits", () =>
  assertWaits(429, [
    [{ ...TWO_LIMITS, "x-ratelimit-remaining-requests": "0" }, 2_000],
    [{ ...TWO_LIMITS, "x-ratelimit-remaining-tokens": "0" }, 6_000],
    [{ ...exhausted("3"), ratelimit: '"day";r=0;t=4' }, 4_000],
    [{ ...exhausted("3"), "ratelimit-reset": "9" }, 3_000],
    [{ ...TWO_LIMITS, ...exhausted("0s") }, undefined],
    [{ ...exhausted("30"), "retry-after": "1" }, 1_000],
  ]));

Deno.test("retryAfter() on a 429 with no exhausted limit prefers the standard resets, and then the earliest", () => {
  assertWaits(429, [
    [TWO_LIMITS, 2_000],
    [{ ...TWO_LIMITS, "x-ratelimit-reset-requests": "0s" }, 6_000],
    [{ ...TWO_LIMITS, "x-ratelimit-reset": "8" }, 8_000],
    [{ ratelimit: '"day";r=5;t=900, "burst";r=1;t=3' }, 3_000],
  ]);
  assertWaits(503, [[TWO_LIMITS, undefined]]);
});

Deno.test("retryAfter() waits one second for a reset that equals the response's Date", () =>
  assertWaits(429, [
    [{ date: NOON_DATE, ...exhausted(`${NOON / 1_000}`) }, 1_000],
    [{ date: NOON_DATE, ...exhausted("2026-11-06T12:00:00Z") }, 1_000],
    [{ date: NOON_DATE, ...exhausted(`${NOON / 1_000 - 1}`) }, undefined],
    [{ date: NOON_DATE, ...exhausted("0") }, undefined],
    [{ date: NOON_DATE, "retry-after": NOON_DATE }, undefined],
    [exhausted(`${NOON / 1_000}`), undefined],
  ]));

Deno.test("retryAfter() finds the headers and the status in errors of the AI SDK and the AWS SDK", () => {
  assertEquals(
    [
      { responseHeaders: { "retry-after": "3" } },
      { responseHeaders: TWO_LIMITS, statusCode: 429 },
      { $response: { headers: { "retry-after": "3" } } },
      { cause: { $response: { headers: TWO_LIMITS, statusCode: 429 } } },
    ].map(retryAfter),
    [3_000, 2_000, 3_000, 2_000],
  );
});

Deno.test("retryAfter() reads the standard names from headers that offer only get()", () => {
  const values = exhausted("3");
  assertEquals(retryAfter({ headers: { get: (name) => values[name] } }), 3_000);
});

Deno.test("retryAfter() runs no getter of an unrelated property", () => {
  const headers = {
    ...exhausted("3"),
    get body() {
      return fail("The getter ran");
    },
  };
  assertEquals(retryAfter(headers), 3_000);
});

Deno.test("retryAfter() reads each of many headers a fixed number of times", () => {
  const countReads = (limitCount) => {
    const target = {};
    for (let index = 1; index <= limitCount; index++) {
      target[`ratelimit-reset-${index}`] = `${index}`;
      target[`ratelimit-remaining-${index}`] = "0";
    }
    let reads = 0;
    const counted = (trap) => (...args) => {
      reads++;
      return Reflect[trap](...args);
    };
    const headers = new Proxy(target, {
      get: counted("get"),
      getOwnPropertyDescriptor: counted("getOwnPropertyDescriptor"),
    });
    assertEquals(retryAfter({ headers }), limitCount * 1_000);
    return reads;
  };
  assert(countReads(1_000) <= 10 * countReads(100));
});

Deno.test("retryAfter() reads a list that is too long to pass as arguments", () => {
  assertEquals(retryAfter(`${"1,".repeat(200_000)}2`), 2_000);
});

const joinedFrom = (...parts) =>
  fc.array(fc.constantFrom(...parts), { maxLength: 6 })
    .map((chosen) => chosen.join(""));

const headerName = fc.oneof(
  fc.constantFrom("date", "retry-after", "retry-after-ms", "RateLimit"),
  fc.constantFrom(...Object.keys({ ...TWO_LIMITS, ...exhausted("") })),
  joinedFrom("x-", "ratelimit", "Rate-Limit", "-reset", "-remaining"),
);

const headerValue = fc.oneof(
  fc.constantFrom("0", NOON_DATE, "2026-11-06T12:00:07+01:00", '"a";r=0;t=1'),
  joinedFrom("0", "7", "9".repeat(160), ".", "-", "e", "h", "m", "s", ","),
  joinedFrom('"', "\\", ";r=0", ";t=", "reset=", "remaining=0", "5", ","),
  fc.anything({ withNullPrototype: true, withBigInt: true, maxDepth: 1 }),
);

Deno.test("retryAfter() returns undefined or a finite positive number for any headers", () => {
  using _ = new FakeTime(NOON);
  fc.assert(
    fc.property(
      fc.dictionary(headerName, headerValue),
      fc.constantFrom(200, 429),
      (headers, status) => {
        for (const source of [{ headers, status }, ...Object.values(headers)]) {
          const ms = retryAfter(source);
          assert(ms === undefined || (Number.isFinite(ms) && ms > 0), `${ms}`);
        }
      },
    ),
    RUNS,
  );
});

const windows = (remaining, reset, limit) => ({
  "x-ratelimit-remaining": remaining,
  "x-ratelimit-reset": reset,
  ...limit && { "x-ratelimit-limit": limit },
});

Deno.test("retryAfter() pairs lists of equal length by position", () =>
  assertWaits(429, [
    [windows("0, 14000", "1, 1400000"), 1_000],
    [windows("1, 0", "1, 1400000"), 1_400_000_000],
    [windows("1, 14000", "1, 1400000"), 1_000],
    [windows("0, 14000", "0, 1400000"), undefined],
    [windows("5, 10", "1, 600", "10, 15000"), 600_000],
    [windows("5, 10", "1, 600", "10;w=1, 15000;w=600"), 600_000],
    [windows("0", "1, 7"), 7_000],
    [{ ...windows("0", "0"), "ratelimit-reset": "9" }, 9_000],
  ]));

Deno.test("retryAfter() looks no further than a valid Retry-After", () => {
  assertWaits(429, [
    [{ "retry-after": "0", ...windows("7", "3000") }, undefined],
    [{ "retry-after": "0", ...exhausted("3000") }, undefined],
    [{ "retry-after": NOON_DATE, ...exhausted("3000") }, undefined],
    [{ "retry-after-ms": "0", ...exhausted("3000") }, undefined],
    [{ "retry-after": "soon", ...exhausted("3") }, 3_000],
  ]);
  const cause = { headers: { "retry-after": "9" } };
  assertEquals(
    retryAfter({ headers: { "retry-after": "0" }, cause }),
    undefined,
  );
});

Deno.test("retryAfter() on a 429 with no exhausted limit takes the one with the smallest share left", () => {
  const limits = (requestsLeft) => ({
    "x-ratelimit-limit-requests": "500",
    "x-ratelimit-remaining-requests": requestsLeft,
    "x-ratelimit-reset-requests": "120ms",
    "x-ratelimit-limit-tokens": "500000",
    "x-ratelimit-remaining-tokens": "57000",
    "x-ratelimit-reset-tokens": "23s",
  });
  const ratelimit =
    "limit=9, remaining=8, reset=5, limit=99, remaining=1, reset=60";
  assertWaits(429, [
    [limits("499"), 23_000],
    [limits("1"), 120],
    [{ ratelimit }, 60_000],
  ]);
});

Deno.test("retryAfter() reads the headers of Azure and of X", () =>
  assertWaits(429, [
    [{ "x-ms-retry-after-ms": "100" }, 100],
    [{
      "x-rate-limit-remaining": "40",
      "x-rate-limit-reset": `${NOON / 1_000 + 900}`,
      "x-user-limit-24hour-remaining": "0",
      "x-user-limit-24hour-reset": `${NOON / 1_000 + 54_000}`,
    }, 54_000_000],
  ]));

Deno.test("retryAfter() reads a time without seconds, and an offset without a colon", () =>
  assertWaits(
    429,
    [
      "2026-11-06T12:01Z",
      "2026-11-06T12:01:00+0000",
      "2026-11-06 12:01:00 +0000",
      "2026-11-06T17:31+0530",
      "2026-11-06T04:01:00-08",
      "Fri, 06 Nov 2026 12:01:00 +0000",
    ].map((reset) => [exhausted(reset), 60_000]),
  ));

Deno.test("retryAfter() does not list the keys of a buffer", () => {
  let listCount = 0;
  const cause = new Proxy({ length: 2e6 }, {
    ownKeys: () => (listCount++, []),
  });
  assertEquals([retryAfter(new Error("", { cause })), listCount], [
    undefined,
    0,
  ]);
});
