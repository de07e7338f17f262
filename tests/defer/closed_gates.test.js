// A model test of several gates, on functions and methods, that are created and
// ended at random times.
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
      target: fc.oneof(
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

/** Returns the calls that bypassed a closed gate, or did not end exactly once. */
function runScenario(steps) {
  const gates = [];
  const calls = [];
  const bypassed = [];

  function body(call) {
    call.endings++;
    // A gate stops blocking a call once it has been open since the call was made.
    if (call.blockingGates.size > 0) bypassed.push(call.id);
    call.inside.forEach(runStep);
  }
  const object = { first: body, second: body };
  const functions = { greet: body, write: body };

  function addGate({ target, kind }) {
    const model = Object.assign(new EventTarget(), { target, kind, up: false });
    const onDrop = (dropped) =>
      dropped.forEach(({ args: [call] }) => call.endings++);
    const isFunction = typeof target === "string";
    const deferral = isFunction
      ? defer(functions[target], { onDrop })
      : defer(object, target, { onDrop });
    model.gate = deferral[kind](model, "up").is(true, { on: "up" });
    if (isFunction) functions[target] = model.gate;
    model.replays = 0;
    gates.push(model);
  }

  function releaseCalls(model, replay) {
    for (const call of calls) call.blockingGates.delete(model);
    model.replays++;
    replay();
    model.replays--;
  }

  const actions = {
    open(model) {
      model.up = true;
      model.isReleased ||= model.kind === "until";
      releaseCalls(model, () => model.dispatchEvent(new Event("up")));
    },
    close: (model) => model.up = false,
    flush(model) {
      model.isReleased ||= model.kind === "until";
      releaseCalls(model, model.gate.flush);
    },
    cancel(model) {
      model.isReleased = true;
      releaseCalls(model, model.gate.cancel);
    },
  };

  function makeCall({ call: name, inside }) {
    const blockingGates = new Set(
      gates.filter((model) =>
        model.target.includes(name) && !model.up && !model.isReleased &&
        model.replays === 0
      ),
    );
    const call = { id: calls.length, inside, blockingGates, endings: 0 };
    calls.push(call);
    if (METHODS.includes(name)) object[name](call);
    else functions[name].call(undefined, call)?.catch(String);
  }

  function runStep(step) {
    if (step.target) addGate(step);
    else if (step.call) makeCall(step);
    else if (gates.length > 0) {
      actions[step.act](gates[step.gate % gates.length]);
    }
  }

  steps.forEach(runStep);
  const hasQueuedCalls = ({ gate }) => gate.pending > 0;
  while (gates.some(hasQueuedCalls)) actions.flush(gates.find(hasQueuedCalls));
  return {
    bypassed,
    notEndedOnce: calls.filter(({ endings }) => endings !== 1),
  };
}

Deno.test("no call runs while a gate in front of it is closed, unless that gate's own replay made it", () =>
  fc.assert(
    fc.property(
      fc.array(step, { maxLength: 25, size: "max" }),
      (steps) =>
        assertEquals(runScenario(steps), { bypassed: [], notEndedOnce: [] }),
    ),
    { seed: 20261221, numRuns: 1500 },
  ));
