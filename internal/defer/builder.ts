// The objects that users hold: the `.until(…).is(…)` chain, and the gate.
import { disposeKey } from "../runtime/disposal.ts";
import { createAbortError } from "../runtime/host.ts";
import { type ConditionRegistry, ONE_TIME_CONDITIONS } from "./conditions.ts";
import type { GateMode, GateStateMachine } from "./gate_state_machine.ts";
import { WatchedValue } from "./watched_value.ts";

/** Adds the members of the public `Gate` interface to `target`, and returns it. */
export function addGateMembers(target: object, gate: GateStateMachine): object {
  const cancel = (
    reason: unknown = createAbortError("The gate was cancelled"),
  ) => gate.abort(reason);
  return Object.defineProperties(
    target,
    Object.getOwnPropertyDescriptors({
      get ready() {
        return gate.ready;
      },
      get pending() {
        return gate.queueSize;
      },
      flush: () => gate.open(),
      cancel,
      [disposeKey()]: () => cancel(),
    }),
  );
}

/** Creates the chain that sets the gate's condition, and ends in `publicGate`. */
export function createDeferral(
  gate: GateStateMachine,
  publicGate: object,
  conditions: ConditionRegistry,
): object {
  let hasCondition = false;

  // If a step throws, the caller has no gate with which to restore the object.
  function runStepOrCancel<T>(step: () => T): T {
    if (hasCondition) {
      throw new TypeError("Cannot defer as a gate takes one condition");
    }
    try {
      return step();
    } catch (error) {
      gate.abort(error);
      throw error;
    }
  }

  function createConditionMethods(
    mode: GateMode,
    root: unknown,
    path: unknown,
  ): object {
    const subject = runStepOrCancel(() => new WatchedValue(root, path));
    const methods = [...conditions].map(([name, createCondition]) => {
      const method = (argument: unknown, options: unknown) => {
        runStepOrCancel(() => {
          checkConditionSuitsMode(name, mode);
          const context = { gate, subject, mode };
          gate.setCondition(createCondition(context, argument, options), mode);
        });
        hasCondition = true;
        return publicGate;
      };
      return [name, method];
    });
    return Object.fromEntries(methods);
  }

  return {
    until: (root: unknown, path?: string) =>
      createConditionMethods("until", root, path),
    whenever: (root: unknown, path?: string) =>
      createConditionMethods("whenever", root, path),
  };
}

function checkConditionSuitsMode(name: string, mode: GateMode): void {
  if (mode === "whenever" && ONE_TIME_CONDITIONS.includes(name)) {
    throw new TypeError(
      `Cannot defer as whenever() takes a condition on a value, such as is(), and not ${name}()`,
    );
  }
}
