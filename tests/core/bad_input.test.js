import { runInNewContext } from "node:vm";
import {
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import * as bide from "@bide/async";

const { backoff, map, mapIterable, parallel, retry, retryable, until } = bide;

/** Fails the test with the wrong kind of error if any work starts. */
function work() {
  throw new SyntaxError("Work was started");
}

const INVALID_ATTEMPT_OPTIONS = [
  [
    { wait: -1 },
    RangeError,
    "'wait' must be 0 or more milliseconds: received -1",
  ],
  [
    { wait: "5" },
    TypeError,
    `'wait' must be 0 or more milliseconds: received "5"`,
  ],
  [{ duration: NaN }, RangeError, "'duration'"],
  [{ duration: null }, TypeError, "'duration'"],
  [{ attempts: 0 }, RangeError, "'attempts' must be a positive integer"],
  [{ attempts: 1.5 }, RangeError, "'attempts'"],
  [{ attempts: NaN }, RangeError, "'attempts'"],
  [{ attemptTimeout: -1 }, RangeError, "'attemptTimeout'"],
  [{ overshoot: 1 }, TypeError, "'overshoot' must be a boolean"],
  [{ unref: "yes" }, TypeError, "'unref'"],
  [{ retryIf: true }, TypeError, "'retryIf' must be a function"],
  [{ onRetry: {} }, TypeError, "'onRetry'"],
  [{ onDiscard: 1 }, TypeError, "'onDiscard'"],
  [{ drain: 1 }, TypeError, "'drain'"],
  [{ message: 5 }, TypeError, "'message'"],
  [{ timeout: 5 }, TypeError, "'timeout' must be replaced by 'duration'"],
  [{ interval: 5 }, TypeError, "'interval' must be replaced by 'wait'"],
  [{ delay: 5 }, TypeError, "'delay' must be replaced by 'wait'"],
  [{ maxAttempts: 5 }, TypeError, "replaced by 'attempts'"],
];

const INVALID_COMMON_OPTIONS = [
  [
    { signal: new AbortController() },
    TypeError,
    "'signal' must be an AbortSignal",
  ],
  [{ signal: null }, TypeError, "'signal'"],
  [{ concurrency: 5 }, TypeError, "'limit'"],
  [{ timeout: 5 }, TypeError, "'timeout'"],
  [new AbortController().signal, TypeError, "such as { signal }"],
  [5, TypeError, "'options' must be an object: received 5"],
  [null, TypeError, "'options'"],
  [[], TypeError, "'options'"],
];

const INVALID_POOL_OPTIONS = [
  [
    { limit: 0 },
    RangeError,
    "'limit' must be a positive integer or Infinity: received 0",
  ],
  [{ limit: "2" }, TypeError, "'limit'"],
  [{ series: 1 }, TypeError, "'series'"],
  [{ drain: 1 }, TypeError, "'drain'"],
  [{ onProgress: 1 }, TypeError, "'onProgress'"],
  [{ rate: 5 }, TypeError, "'rate'"],
  [{ rate: { count: 0, per: 1 } }, RangeError, "'rate.count'"],
  [{ rate: { count: 1, per: 0 } }, RangeError, "'rate.per'"],
  [{ rate: { count: 1 } }, TypeError, "'rate.per'"],
  [{ interval: 5 }, TypeError, "'rate'"],
  [{ retries: 5 }, TypeError, "'attempts'"],
];

const INVALID_RETRY_OPTIONS = [...INVALID_ATTEMPT_OPTIONS, [
  { retries: 2 },
  TypeError,
  "replaced by 'attempts'",
]];

const INVALID_UNTIL_OPTIONS = [
  ...INVALID_ATTEMPT_OPTIONS,
  [{ retries: 0 }, RangeError, "ambiguous"],
  [{ retries: -1 }, RangeError, "'retries'"],
  [{ retries: 2, attempts: 2 }, TypeError, "'attempts' is given"],
  [{ captureResults: -1 }, RangeError, "'captureResults'"],
  [{ onError: 1 }, TypeError, "'onError'"],
  [{ promise: 1 }, TypeError, "'Promise'"],
];

const FUNCTIONS_TAKING_ITEMS = [
  "map",
  "mapSettled",
  "forEach",
  "anyBy",
  "everyBy",
];

const FUNCTIONS_TAKING_OPTIONS = [
  ["until", assertRejects, INVALID_UNTIL_OPTIONS, [work, Boolean]],
  ["setup", assertThrows, INVALID_UNTIL_OPTIONS, []],
  ["retry", assertRejects, INVALID_RETRY_OPTIONS, [work]],
  ["retryable", assertThrows, INVALID_RETRY_OPTIONS, [work]],
  ...FUNCTIONS_TAKING_ITEMS.map((
    name,
  ) => [name, assertRejects, INVALID_POOL_OPTIONS, [[1], work]]),
  ["mapIterable", assertThrows, INVALID_POOL_OPTIONS, [[1], work]],
  ["times", assertRejects, INVALID_POOL_OPTIONS, [1, work]],
  ["parallel", assertRejects, INVALID_POOL_OPTIONS, [[work]]],
  ["first", assertRejects, INVALID_POOL_OPTIONS, [[work]]],
  ...["loopUntil", "doUntil", "tryThen"].map((
    name,
  ) => [name, assertRejects, [], [work, work]]),
  ["defer", assertThrows, [], [{ work }, "work"]],
];

for (const [name, assertFails, cases, args] of FUNCTIONS_TAKING_OPTIONS) {
  Deno.test(`${name}() names an invalid option, its rule and its value`, async () => {
    for (
      const [options, ErrorClass, text] of [...cases, ...INVALID_COMMON_OPTIONS]
    ) {
      await assertFails(() => bide[name](...args, options), ErrorClass, text);
    }
  });
}

Deno.test("functions that return a promise reject an invalid argument", async () => {
  const cases = [
    [
      () => until(Promise.resolve()),
      "'fn' must be a function: received a promise",
    ],
    [() => until(work, true), "'condition'"],
    ...[/ready/, new Date(), Promise.resolve(), runInNewContext("/ready/")].map(
      (value) => [() => until(work, value), "'condition'"],
    ),
    [() => until(work, {}, {}), "'condition'"],
    [() => retry("x", {}), "'fn'"],
    [() => retry().until(work), "'fn'"],
    [() => retry(work).ensure(), "'assertion'"],
    [() => retry(work).untilTruthy(1), "'predicate'"],
    [
      () => parallel([work, Promise.resolve()]),
      "'tasks[1]' must be a function such as () => work(), since a promise",
    ],
    [() => parallel({ a: work, b: 1 }), "'tasks[b]'"],
    [() => parallel(new Set([work, 1])), "'tasks[1]'"],
    [() => parallel(Promise.resolve([])), "'tasks"],
    [() => parallel(work), "'tasks'"],
    [() => parallel(new Date()), "'tasks'"],
    [() => bide.first([work, null]), "'tasks[1]'"],
    [() => bide.first([1].values()), "'tasks[0]'"],
    [() => bide.times("3", work), "'n'"],
    [() => bide.times(3), "'fn'"],
    [() => bide.loopUntil(work), "'fn'"],
    [() => bide.doUntil(work), "'predicate'"],
    [() => bide.tryThen(work), "'fallback'"],
  ];
  for (const name of FUNCTIONS_TAKING_ITEMS) {
    cases.push([() => bide[name]([1]), "must be a function"]);
    for (
      const items of [
        "abc",
        5,
        null,
        {},
        { length: -1 },
        work,
        Promise.resolve([]),
      ]
    ) {
      cases.push([() => bide[name](items, work), "'items'"]);
    }
  }
  for (const [call, text] of cases) await assertRejects(call, TypeError, text);
  await assertRejects(() => bide.times(Infinity, work), RangeError, "'n'");
});

Deno.test("synchronous functions throw for an invalid argument", () => {
  for (
    const [call, ErrorClass, text] of [
      [() => retry(1), TypeError, "'fn'"],
      [() => retry().withTimeout(-1), RangeError, "'withTimeout'"],
      [() => retry().withRetryDelay("1"), TypeError, "'withRetryDelay'"],
      [() => retry().withDeadline(NaN), RangeError, "'withDeadline'"],
      [() => retry().withSignal({}), TypeError, "'signal'"],
      [() => retryable(), TypeError, "'fn'"],
      [() => backoff({ initial: -1 }), RangeError, "'initial'"],
      [() => backoff({ max: "1" }), TypeError, "'max'"],
      [() => backoff({ factor: 0.5 }), RangeError, "'factor'"],
      [() => backoff({ jitter: 2 }), RangeError, "'jitter'"],
      [() => backoff({ delay: 2 }), TypeError, "'initial'"],
      [() => mapIterable([1], work), TypeError, "'limit'"],
      [() => mapIterable([1], work, {}), TypeError, "'limit'"],
      [
        () => mapIterable([1], work, { limit: 1, buffer: -1 }),
        RangeError,
        "'buffer'",
      ],
      [
        () => mapIterable([1], work, { limit: 1, ordered: 0 }),
        TypeError,
        "'ordered'",
      ],
    ]
  ) assertThrows(call, ErrorClass, text);
});

Deno.test("an undefined option means the default, and another library's option is ignored if undefined", async () => {
  const allUndefined = (cases) =>
    Object.fromEntries(
      cases.flatMap(([options]) => Object.keys(options)).map((
        name,
      ) => [name, undefined]),
    );
  assertEquals(await until(() => 1, allUndefined(INVALID_UNTIL_OPTIONS)), 1);
  assertEquals(await retry(() => 1, allUndefined(INVALID_RETRY_OPTIONS)), 1);
  assertEquals(await map([1], (n) => n, allUndefined(INVALID_POOL_OPTIONS)), [
    1,
  ]);
});

Deno.test("an error message can show any value", async () => {
  const cyclic = {};
  cyclic.self = cyclic;
  for (
    const [limit, shown] of [
      [5n, "5n"],
      [Symbol("s"), "Symbol(s)"],
      [work, "a function"],
      [{ a: [1] }, '{"a":[1]}'],
      [Object.create(null), "{}"],
      [new Map(), "an instance of Map"],
      [cyclic, "an object"],
      ["x".repeat(999), `"${"x".repeat(119)}…`],
    ]
  ) {
    const { message } = await assertRejects(() => map([], work, { limit }));
    assertStringIncludes(
      message,
      `Cannot map as 'limit' must be a positive integer or Infinity: received ${shown}`,
    );
  }
});
