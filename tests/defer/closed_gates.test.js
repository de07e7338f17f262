// Several gates, on functions and on methods, made and ended at any time.
import { assertEquals } from "@std/assert";
import fc from "fast-check";
import { defer } from "@bide/async";

const METHODS = ["first", "second"];
const FUNCTIONS = ["greet", "write"];
const name = fc.constantFrom(...METHODS, ...FUNCTIONS);

const { step } = fc.letrec((tie) => ({
  step: fc.oneof(
    { maxDepth: 2 },
    fc.record({
      guard: fc.oneof(
        fc.subarray(METHODS, { minLength: 1 }),
        fc.constantFrom(...FUNCTIONS),
      ),
      kind: fc.constantFrom("until", "whenever"),
    }),
    fc.record({
      act: fc.constantFrom("open", "open", "close", "flush", "cancel"),
      gate: fc.nat(),
    }),
    {
      weight: 2,
      // `inside` is what the call does when it really runs.
      arbitrary: fc.record({
        call: name,
        inside: fc.array(tie("step"), { maxLength: 2 }),
      }),
    },
  ),
}));

/** Gives the calls that ran through a closed gate, and those not met once. */
function play(steps) {
  const gates = [];
  const calls = [];
  const slipped = [];

  function body(call) {
    call.endings++;
    // A gate is open to a call if it has been so at any time since it was made.
    if (call.closedToIt.size > 0) slipped.push(call.id);
    call.inside.forEach(take);
  }
  const object = { first: body, second: body };
  const functions = { greet: body, write: body };

  function addGate({ guard, kind }) {
    const model = Object.assign(new EventTarget(), { guard, kind, up: false });
    const onDrop = (dropped) =>
      dropped.forEach(({ args: [call] }) => call.endings++);
    const isFunction = typeof guard === "string";
    const deferral = isFunction
      ? defer(functions[guard], { onDrop })
      : defer(object, guard, { onDrop });
    model.gate = deferral[kind](model, "up").is(true, { on: "up" });
    if (isFunction) functions[guard] = model.gate;
    model.replays = 0;
    gates.push(model);
  }

  function letOut(model, replay) {
    for (const call of calls) call.closedToIt.delete(model);
    model.replays++;
    replay();
    model.replays--;
  }

  const acts = {
    open(model) {
      model.up = true;
      model.gone ||= model.kind === "until";
      letOut(model, () => model.dispatchEvent(new Event("up")));
    },
    close: (model) => model.up = false,
    flush(model) {
      model.gone ||= model.kind === "until";
      letOut(model, model.gate.flush);
    },
    cancel(model) {
      model.gone = true;
      letOut(model, model.gate.cancel);
    },
  };

  function makeCall({ call: name, inside }) {
    const closedToIt = new Set(
      gates.filter((model) =>
        model.guard.includes(name) && !model.up && !model.gone &&
        model.replays === 0
      ),
    );
    const call = { id: calls.length, inside, closedToIt, endings: 0 };
    calls.push(call);
    if (METHODS.includes(name)) object[name](call);
    else functions[name].call(undefined, call)?.catch(String);
  }

  function take(step) {
    if (step.guard) addGate(step);
    else if (step.call) makeCall(step);
    else if (gates.length > 0) acts[step.act](gates[step.gate % gates.length]);
  }

  steps.forEach(take);
  for (let held; (held = gates.find(({ gate }) => gate.pending > 0));) {
    acts.flush(held);
  }
  return { slipped, astray: calls.filter(({ endings }) => endings !== 1) };
}

Deno.test("no call runs while a gate in front of it is closed, unless that gate's own replay made it", () =>
  fc.assert(
    fc.property(
      fc.array(step, { maxLength: 25, size: "max" }),
      (steps) => assertEquals(play(steps), { slipped: [], astray: [] }),
    ),
    { seed: 20261221, numRuns: 1500 },
  ));
