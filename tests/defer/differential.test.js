// Deferring changes when calls run, never what they do.
import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals } from "@std/assert";
import fc from "fast-check";
import { defer } from "@bide/async";
import { flush } from "../support/clock.js";
import { RUNS } from "../support/schedules.js";

const METHODS = ["own", "inherited", "accessor"];

const { call } = fc.letrec((tie) => ({
  call: fc.record({
    method: fc.constantFrom(...METHODS),
    user: fc.constantFrom(undefined, "Ada", "Grace"),
    ends: fc.constantFrom("returns", "throws", "resolves", "rejects"),
    inside: fc.oneof(
      { maxDepth: 2 },
      fc.constant([]),
      fc.array(tie("call"), { maxLength: 3 }),
    ),
  }),
}));

const gate = fc.record({
  kind: fc.constantFrom("until", "whenever"),
  promises: fc.boolean(),
  /** How many calls are made before the gate is created. */
  after: fc.constantFrom(0, 0, 1, 3),
  openingRank: fc.nat(3),
  opensBy: fc.constantFrom("flush", "event"),
});

/** Returns the effects in order, and the errors that reached the program. */
async function runScenario(calls, gates) {
  const storage = new AsyncLocalStorage();
  const effects = [];
  const errors = [];
  const note = (...facts) => effects.push([...facts, storage.getStore()]);
  const report = (error) => errors.push([error, storage.getStore()]);

  function body(id, { ends, inside }) {
    note(id, "starts", this === object);
    inside.forEach((inner, index) =>
      make(`${id}.${index}`, inner, (how, outcome) => note(id, how, outcome))
    );
    if (ends === "throws") throw id;
    if (ends === "returns") return id;
    return Promise.resolve().then(() => {
      note(id, "goes on");
      if (ends === "rejects") throw id;
    });
  }
  const object = Object.assign(
    Object.create({
      inherited: body,
      get accessor() {
        return body;
      },
    }),
    { own: body },
  );

  function make(id, step, onOutcome) {
    const run = () => {
      try {
        const result = object[step.method](id, step);
        if (result instanceof Promise) result.catch(report);
        onOutcome("got", result instanceof Promise ? "a promise" : result);
      } catch (error) {
        report(error);
        onOutcome("caught", error);
      }
    };
    if (step.user) storage.run(step.user, run);
    else run();
  }

  const openers = [];
  calls.forEach((step, index) => {
    for (const { kind, promises, after, openingRank, opensBy } of gates) {
      if (after !== index) continue;
      const subject = new EventTarget();
      const made = defer(object, METHODS, { promises, onError: report })[kind](
        subject,
        "up",
      ).is(true, { on: "up" });
      openers.push([openingRank, () => {
        subject.up = true;
        if (opensBy === "flush") made.flush();
        else subject.dispatchEvent(new Event("up"));
      }]);
    }
    make(`${index}`, step, () => {});
  });
  for (const [, open] of openers.sort(([a], [b]) => a - b)) {
    storage.run("the opener", open);
  }
  await flush();
  storage.disable();
  return { effects, errors: errors.sort() };
}

Deno.test("a program has the same effects, in the same order and contexts, behind any gates", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(call, { maxLength: 6 }),
      fc.array(gate, { minLength: 1, maxLength: 3 }),
      async (drawn, gates) => {
        // A gate that is created later would rightly queue the nested calls of these.
        const early = Math.max(...gates.map(({ after }) => after));
        const calls = drawn.map((call, index) =>
          index < early ? { ...call, inside: [] } : call
        );
        assertEquals(
          await runScenario(calls, gates),
          await runScenario(calls, []),
        );
      },
    ),
    RUNS,
  ));
