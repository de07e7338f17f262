import { clearTimer, startTimer, type Timer } from "../timers/timer.ts";
import {
  checkBoolean,
  checkFunction,
  checkMilliseconds,
} from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import { checkOptions } from "../validation/options.ts";
import type { ClosedPeriod } from "./closed_period.ts";
import { ConditionEvaluator } from "./condition_evaluator.ts";
import { createEventSubscriber, errorFromEvent } from "./events.ts";
import type {
  Condition,
  GateMode,
  GateStateMachine,
} from "./gate_state_machine.ts";
import {
  type CompareOptions,
  COMPARISON_OPTIONS,
  DEFER_ACTION,
} from "./options.ts";
import type { PathLookup, WatchedValue } from "./watched_value.ts";
import type { OptionTable } from "../validation/option_table.ts";

/** The gate and the subject for which a condition is created. */
export interface ConditionContext {
  gate: GateStateMachine;
  subject: WatchedValue;
  mode: GateMode;
}

/** Validates the arguments of a method such as `is`, and creates its condition. */
export type ConditionFactory = (
  context: ConditionContext,
  argument: unknown,
  options: unknown,
) => Condition;

/** What distinguishes one condition on a value, such as `is`, from another. */
interface ValueConditionDefinition {
  /** A custom condition has none, as it may take options of its own. */
  optionTable?: OptionTable;
  mayBeAsync: boolean;
  /** A timeout reports `lookup.value`, which this function may replace. */
  isMet(
    lookup: PathLookup,
    argument: unknown,
    options: CompareOptions,
  ): unknown;
}

/** Defines a condition that is tested at calls, at `on` events and by polling. */
export function defineValueCondition(
  { optionTable, mayBeAsync, isMet }: ValueConditionDefinition,
): ConditionFactory {
  return ({ gate, subject, mode }, argument, givenOptions) => {
    const options = (givenOptions ?? {}) as CompareOptions;
    checkConditionOptionNames(options, optionTable, mode);
    const { pollMs, deep, retryIf } = parseValueConditionConfig(options);
    const optionsSnapshot = optionTable ? { deep } : { ...options };
    const { root, displayName } = subject;
    const onChangeEvent = createEventSubscriber(root, "on", options.on);
    const onFailEvent = createEventSubscriber(root, "failOn", options.failOn);

    let lastLookup: PathLookup | undefined;
    const evaluator = new ConditionEvaluator(gate, {
      predicate() {
        lastLookup = subject.read();
        return isMet(lastLookup, argument, optionsSnapshot);
      },
      mayBeAsync,
      retryIf,
    });
    return {
      test: (trigger) => evaluator.test(trigger),
      startWaiting(period) {
        period.addCleanup(() => evaluator.reset());
        onChangeEvent(period, () => gate.openIfMet("event"));
        onFailEvent(period, (event, payload) => {
          gate.fail(errorFromEvent(event, payload, evaluator.lastFailure));
        });
        if (pollMs !== undefined) startPolling(gate, evaluator, pollMs, period);
      },
      describeTimeout() {
        const failure = evaluator.lastFailure;
        let detail = lastLookup
          ? `; ${displayName} last gave ${describe(lastLookup.value)}`
          : `; ${displayName} could not be read`;
        if (failure) detail += `; last error: ${describe(failure.cause)}`;
        return { detail, failure };
      },
    };
  };
}

function checkConditionOptionNames(
  options: CompareOptions,
  table: OptionTable | undefined,
  mode: GateMode,
): void {
  if (!table) checkOptions(DEFER_ACTION, options, COMPARISON_OPTIONS, "pass");
  else if (mode === "until") checkOptions(DEFER_ACTION, options, table, "warn");
  else checkOptions(DEFER_ACTION, options, table, "refuse");
}

function parseValueConditionConfig({ poll, deep, retryIf }: CompareOptions) {
  // The defer-until package turns polling off with `false`.
  const pollMs = (poll as unknown) === false ? undefined : poll;
  if (pollMs !== undefined) checkMilliseconds(DEFER_ACTION, "poll", pollMs);
  if (deep !== undefined) checkBoolean(DEFER_ACTION, "deep", deep);
  if (retryIf !== undefined) checkFunction(DEFER_ACTION, "retryIf", retryIf);
  return { pollMs, deep, retryIf };
}

/** Tests the condition `intervalMs` after each test, for the length of `period`. */
function startPolling(
  gate: GateStateMachine,
  evaluator: ConditionEvaluator,
  intervalMs: number,
  period: ClosedPeriod,
): void {
  let timer: Timer | undefined;
  let isPolling = true;
  function scheduleNextTest(): void {
    if (isPolling) timer = startTimer(Math.max(intervalMs, 1), runTest);
  }
  function scheduleAfterTestInFlight(): void {
    const test = evaluator.testInFlight;
    if (test) test.finished.then(scheduleNextTest);
    else scheduleNextTest();
  }
  function runTest(): void {
    if (!evaluator.testInFlight) gate.openIfMet("poll");
    scheduleAfterTestInFlight();
  }
  period.addCleanup(() => {
    isPolling = false;
    clearTimer(timer);
  });
  scheduleAfterTestInFlight();
}
