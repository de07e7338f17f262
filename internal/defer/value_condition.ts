import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { BASE_ATTEMPT_CONFIG } from "../attempts/config.ts";
import {
  checkBoolean,
  checkFunction,
  checkMilliseconds,
} from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import {
  COMPARISON_OPTIONS,
  type OptionTable,
} from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";
import { noop } from "../core/outcome.ts";
import { errorOf, readEvents } from "./events.ts";
import type { Condition, GateStateMachine } from "./gate_state_machine.ts";
import { type CompareOptions, DEFER_ACTION } from "./options.ts";
import type { ClosedPeriod } from "./closed_period.ts";
import type { Found, Subject } from "./subject.ts";
import { ConditionEvaluator } from "./condition_evaluator.ts";

/** What the chain has settled by the time that a condition is named. */
export interface Setting {
  hold: GateStateMachine;
  subject: Subject;
  closesAgain: boolean;
}

/** Checks a condition's arguments, and readies it for the gate. */
export type Arm = (
  setting: Setting,
  argument: unknown,
  options: unknown,
) => Condition;

/**
 * A condition that is asked: at each call, at the `on` events and on the `poll`
 * interval. `table` is absent for an added one, whose options are its own.
 * `holds` may put in `found.value` what a timeout should show.
 */
export function valueCondition(
  table: OptionTable | undefined,
  mayBeAsync: boolean,
  holds: (found: Found, expected: unknown, options: CompareOptions) => unknown,
): Arm {
  return ({ hold, subject, closesAgain }, expected, given) => {
    const options = (given ?? {}) as CompareOptions;
    const unknownNames = !table ? "pass" : closesAgain ? "refuse" : "warn";
    checkOptions(
      DEFER_ACTION,
      options,
      table ?? COMPARISON_OPTIONS,
      unknownNames,
    );
    const { deep, retryIf } = options;
    // defer-until's way of saying "none".
    const poll = (options.poll as unknown) === false ? undefined : options.poll;
    if (poll !== undefined) checkMilliseconds(DEFER_ACTION, "poll", poll);
    if (deep !== undefined) checkBoolean(DEFER_ACTION, "deep", deep);
    if (retryIf !== undefined) checkFunction(DEFER_ACTION, "retryIf", retryIf);
    const onChange = readEvents(subject.root, "on", options.on);
    const onFailure = readEvents(subject.root, "failOn", options.failOn);

    let seen: Found | undefined;
    const ask = () => holds(seen = subject.look(), expected, options);
    const tester = new ConditionEvaluator(hold, ask, mayBeAsync, retryIf);
    return {
      holds: (forCall) => tester.holds(forCall),
      wait(spell) {
        spell.keep(() => tester.reset());
        onChange(spell, () => hold.test());
        onFailure(spell, (name, payload) => hold.fail(errorOf(name, payload)));
        if (poll !== undefined) keepTesting(hold, tester, poll, spell);
      },
      explain() {
        const failure = tester.lastFailure;
        let text = `; ${subject.name} ${
          seen ? `last gave ${describe(seen.value)}` : "could not be read"
        }`;
        if (failure) text += `; last error: ${describe(failure.cause)}`;
        return { text, failure };
      },
    };
  };
}

function keepTesting(
  hold: GateStateMachine,
  tester: ConditionEvaluator,
  wait: number,
  spell: ClosedPeriod,
): void {
  const polling = new AttemptLoop(
    ({ attempt }) => {
      // A spell has its first test already.
      if (attempt > 1 && !tester.flight) hold.test();
      return tester.flight;
    },
    { ...BASE_ATTEMPT_CONFIG, wait },
    { accepts: () => false, giveUp: () => ({}) },
  );
  polling.start().catch(noop);
  spell.keep(() => polling.abort(undefined));
}
