import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { closedGate } from "../support/recorder.js";

const method = fc.constantFrom("own", "inherited");

const { step } = fc.letrec((tie) => ({
  step: fc.oneof(
    { maxDepth: 2 },
    {
      weight: 2,
      arbitrary: fc.record({
        stack: fc.uniqueArray(method, { minLength: 1 }),
        promises: fc.boolean(),
      }),
    },
    {
      weight: 2,
      arbitrary: fc.record({
        end: fc.constantFrom("flush", "flush", "cancel"),
        gate: fc.nat(),
      }),
    },
    // `inside` is what the call does when it really runs.
    {
      weight: 6,
      arbitrary: fc.record({
        call: method,
        throws: fc.boolean(),
        inside: fc.array(tie("step"), { maxLength: 2 }),
      }),
    },
  ),
}));

async function runScenario(steps) {
  const log = { ran: [], dropped: [], threw: [], reported: [] };
  const made = [];
  const outermost = [];
  const gates = [];
  const promises = [];
  const report = (id) => log.reported.push(id);

  function body(id, { throws, inside }) {
    log.ran.push(id);
    inside.forEach(runStep);
    if (!throws) return;
    log.threw.push(id);
    throw id;
  }
  const object = Object.assign(Object.create({ inherited: body }), {
    own: body,
  });
  const before = Object.getOwnPropertyDescriptors(object);

  function runStep(step) {
    if (step.stack) {
      gates.push(closedGate(object, step.stack, {
        promises: step.promises,
        onError: report,
        onDrop: (calls) =>
          log.dropped.push(...calls.map(({ args }) => args[0])),
      }));
    } else if (step.end) {
      gates[step.gate % gates.length]?.[step.end]("cancelled");
    } else {
      try {
        const result = object[step.call](made.push(step.call) - 1, step);
        if (result instanceof Promise) {
          promises.push(result.catch((id) => id === "cancelled" || report(id)));
        }
      } catch (id) {
        report(id);
      }
    }
  }

  for (const step of steps) {
    if (step.call) outermost.push(made.length);
    runStep(step);
  }
  for (const gate of gates) gate.flush();
  await Promise.all(promises);
  assertEquals(Object.getOwnPropertyDescriptors(object), before);
  return { ...log, made, outermost };
}

const ascending = (ids) => ids.toSorted((a, b) => a - b);

Deno.test("every call runs once, in order, or is dropped once, and the object is restored", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(step, { maxLength: 30, size: "max" }),
      async (steps) => {
        const { ran, dropped, threw, reported, made, outermost } =
          await runScenario(
            steps,
          );
        assertEquals(ascending([...ran, ...dropped]), [...made.keys()]);
        assertEquals(ascending(reported), ascending(threw));
        // Across methods, order is promised only where the same gates cover both.
        const stacks = JSON.stringify(steps).match(/"stack":\[.*?\]/g) ?? [];
        const sameGates = stacks.every((names) => names.includes(","));
        for (const name of ["own", "inherited"]) {
          const order = ran.filter((id) =>
            outermost.includes(id) && (sameGates || made[id] === name)
          );
          assert(
            order.every((id, i) => i === 0 || order[i - 1] < id),
            `Ran as ${order}`,
          );
        }
      },
    ),
    { seed: 20261220, numRuns: 2000 },
  ));
