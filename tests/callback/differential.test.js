// Runs generated schedules through our callback forms and the stdlib packages.
import { assertEquals } from "@std/assert";
import anyByAsync from "@stdlib/utils-async-any-by";
import doUntilAsync from "@stdlib/utils-async-do-until";
import mapFunAsync from "@stdlib/utils-async-map-function";
import parallel from "@stdlib/utils-async-parallel";
import trythenAsync from "@stdlib/utils-async-try-then";
import untilAsync from "@stdlib/utils-async-until";
import fc from "fast-check";
import * as ours from "@bide/async/callback";

const theirs = {
  anyByAsync,
  doUntilAsync,
  mapFunAsync,
  parallel,
  trythenAsync,
  untilAsync,
};
const THIS = { marked: true };

/** The arguments that a task calls back with, and after how many ticks. */
const answer = fc.record({
  after: fc.constantFrom(0, 0, 1, 2, 5),
  error: fc.constantFrom(
    null,
    null,
    null,
    null,
    null,
    undefined,
    undefined,
    0,
    false,
    "failed",
  ),
  values: fc.array(fc.constantFrom(0, 0, false, undefined, "", "a", 7, true), {
    maxLength: 3,
  }),
});

const schedule = fc.record({
  answers: fc.array(answer, { maxLength: 14, size: "max" }),
  size: fc.nat(6),
  arity: fc.nat(5),
  viaFactory: fc.boolean(),
  collection: fc.constantFrom("array", "sparse", "typed", "array-like"),
  options: fc.option(
    fc.record({
      limit: fc.integer({ min: 1, max: 4 }),
      series: fc.boolean(),
      thisArg: fc.constant(THIS),
    }, { requiredKeys: [], noNullPrototype: true }),
    { nil: undefined },
  ),
});

const COLLECTIONS = {
  array: (size) => Array.from({ length: size }, (_, i) => `item ${i}`),
  sparse: (size) => Array(size),
  typed: (size) => Int8Array.from({ length: size }, (_, i) => -i),
  "array-like": (size) => ({ 0: "zero", length: size }),
};

const DRIVERS = {
  untilAsync: (form, spy, done, { options }) =>
    form(spy("predicate", 2), spy("fcn", 2), done, options?.thisArg),
  doUntilAsync: (form, spy, done, { options }) =>
    form(spy("fcn", 2), spy("predicate", 2), done, options?.thisArg),
  trythenAsync: (form, spy, done, { arity }) =>
    form(spy("x", 1), spy("y", arity), done),
  mapFunAsync(form, spy, done, { size, viaFactory }, optionArgs) {
    if (viaFactory) form.factory(...optionArgs, spy("fcn", 2))(size, done);
    else form(spy("fcn", 2), size, ...optionArgs, done);
  },
  parallel(form, spy, done, { size, viaFactory }, optionArgs) {
    const fcns = Array.from({ length: size + 1 }, (_, i) => spy(`fcn ${i}`, 1));
    if (viaFactory) form.factory(fcns, ...optionArgs)(done);
    else form(fcns, ...optionArgs, done);
  },
  anyByAsync(
    form,
    spy,
    done,
    { size, arity, viaFactory, collection },
    optionArgs,
  ) {
    const items = COLLECTIONS[collection](size);
    if (viaFactory) {
      form.factory(...optionArgs, spy("predicate", arity))(items, done);
    } else form(items, ...optionArgs, spy("predicate", arity), done);
  },
};

/** Returns every call of user code, `done` included, with its tick and arguments. */
function trace(name, library, plan) {
  const log = [];
  const due = [];
  let tick = 0;
  let calls = 0;
  const spy = (label, length) =>
    Object.defineProperty(
      function (...args) {
        const next = args.pop();
        log.push({ label, tick, args, hasThis: this === THIS });
        // Once the schedule has run out, a true answer ends the loops.
        const { after, error, values } = plan.answers[calls++] ??
          { after: 0, values: [true] };
        if (after === 0) next(error, ...values);
        else (due[tick + after] ??= []).push(() => next(error, ...values));
      },
      "length",
      { value: length },
    );
  const done = (...args) =>
    log.push({ label: "done", tick, args: structuredClone(args) });
  DRIVERS[name](
    library[name],
    spy,
    done,
    plan,
    plan.options ? [plan.options] : [],
  );
  while (++tick < due.length) due[tick]?.forEach((report) => report());
  return log;
}

for (const name of Object.keys(DRIVERS)) {
  Deno.test(`${name}() makes the same calls as the published package`, () => {
    fc.assert(
      fc.property(schedule, (plan) => {
        // The published `parallel` has no `series`, which for us is `limit: 1`.
        const asLimit = name === "parallel" && plan.options?.series;
        const options = asLimit ? { ...plan.options, limit: 1 } : plan.options;
        const expected = trace(name, theirs, { ...plan, options });
        // Unlike the published packages, we start nothing after `done`.
        const end = expected.findIndex(({ label }) => label === "done") + 1;
        assertEquals(trace(name, ours, plan), expected.slice(0, end));
      }),
      { seed: 20261220, numRuns: 1500 },
    );
  });
}
