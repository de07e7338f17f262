import { disposeKey } from "../runtime/disposal.ts";
import { abortError, hasOwn } from "../runtime/host.ts";
import { conditions, ONE_OFF_CONDITIONS } from "./conditions.ts";
import type { GateStateMachine } from "./gate_state_machine.ts";
import { Subject } from "./subject.ts";

/** Gives `base` the members of a gate. */
export function toGate(hold: GateStateMachine, base: object): object {
  const cancel = (
    reason: unknown = abortError("The gate was cancelled"),
  ) => hold.abort(reason);
  return Object.defineProperties(
    base,
    Object.getOwnPropertyDescriptors({
      get ready() {
        return hold.ready;
      },
      get pending() {
        return hold.pending;
      },
      flush: () => hold.open(),
      cancel,
      [disposeKey()]: () => cancel(),
    }),
  );
}

/** The `.until(…).condition(…)` chain, which ends in `gate`. */
export function toDeferral(hold: GateStateMachine, gate: object): object {
  let armed = false;

  // After a mistake the caller has no gate with which to restore the object.
  function orCancel<T>(step: () => T): T {
    if (armed) {
      throw new TypeError("Cannot defer as a gate takes one condition");
    }
    try {
      return step();
    } catch (error) {
      hold.abort(error);
      throw error;
    }
  }

  const lookAt = (closesAgain: boolean) => (root: unknown, path?: string) => {
    const subject = orCancel(() => new Subject(root, path));
    return Object.fromEntries([...conditions].map(([name, arm]) => [
      name,
      (argument: unknown, options: unknown) => {
        orCancel(() => {
          if (closesAgain && hasOwn(ONE_OFF_CONDITIONS, name)) {
            throw new TypeError(
              `Cannot defer as whenever() takes a condition on a value, such as is(), and not ${name}()`,
            );
          }
          const setting = { hold, subject, closesAgain };
          hold.arm(arm(setting, argument, options), closesAgain);
        });
        armed = true;
        return gate;
      },
    ]));
  };

  return { until: lookAt(false), whenever: lookAt(true) };
}
