import { checkFunction, isObject, throwInvalid } from "../validation/check.ts";
import { describe, toStringTagOf } from "../validation/describe.ts";
import { hasOwn } from "../runtime/host.ts";
import {
  COMPARISON_OPTIONS,
  EMITS_OPTIONS,
  PREDICATE_OPTIONS,
  RESOLVES_OPTIONS,
} from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";
import { andThen, isThenable } from "../core/outcome.ts";
import type { Method } from "./deferred_call.ts";
import { deepEqual } from "./deep_equal.ts";
import { errorOf, isEventName, readEvents } from "./events.ts";
import {
  type CompareOptions,
  DEFER_ACTION,
  type EmitsOptions,
} from "./options.ts";
import type { Found } from "./subject.ts";
import type { CustomCondition } from "./types.ts";
import { type Arm, valueCondition } from "./value_condition.ts";

function same(actual: unknown, expected: unknown, { deep }: CompareOptions) {
  return deep ? deepEqual(actual, expected) : actual === expected;
}

function matches(found: Found, expected: unknown, options: CompareOptions) {
  return (found.broken && expected === null) ||
    same(found.value, expected, options);
}

const askReturns = valueCondition(
  COMPARISON_OPTIONS,
  true,
  (found, expected, options) => {
    const { value, owner } = found;
    if (value === undefined || value === null) return false;
    checkFunction(DEFER_ACTION, "subject", value);
    const result = found.value = (value as Method).call(owner);
    return result === expected ||
      andThen(
        result,
        (actual) => same(found.value = actual, expected, options),
      );
  },
);

const returns: Arm = (setting, expected, options) => {
  const { subject } = setting;
  let value: unknown;
  try {
    ({ value } = subject.look());
  } catch (error) {
    // The first test meets it again, and asks `retryIf`.
    if (!(options as CompareOptions | undefined)?.retryIf) throw error;
  }
  // At the end of a path, the function may be yet to appear.
  const awaited = subject.path && (value === undefined || value === null);
  if (!awaited) checkFunction(DEFER_ACTION, "subject", value);
  return askReturns(setting, expected, options);
};

const askPredicate = valueCondition(
  PREDICATE_OPTIONS,
  true,
  ({ value }, test) => (test as Method)(value),
);

const satisfies: Arm = (setting, predicate, options) => {
  checkFunction(DEFER_ACTION, "predicate", predicate);
  return askPredicate(setting, predicate, options);
};

const emits: Arm = ({ hold, subject }, event, options) => {
  if (!isEventName(event)) {
    throwInvalid(DEFER_ACTION, "event", "a string or symbol", event);
  }
  const hasOptions = toStringTagOf(options) === "Object";
  if (hasOptions) checkOptions(DEFER_ACTION, options, EMITS_OPTIONS);
  const { failOn } = (hasOptions ? options : {}) as EmitsOptions;
  const emitter = subject.look().value;
  const onSuccess = readEvents(emitter, "event", event);
  const onFailure = readEvents(emitter, "failOn", failOn);
  return {
    wait(spell) {
      onSuccess(spell, () => hold.open());
      onFailure(spell, (name, payload) => hold.fail(errorOf(name, payload)));
    },
    explain: () => ({
      text: `; ${subject.name} did not emit ${describe(event)}`,
    }),
  };
};

const resolves: Arm = ({ hold, subject }, options) => {
  if (toStringTagOf(options) === "Object") {
    checkOptions(DEFER_ACTION, options, RESOLVES_OPTIONS);
  }
  const { value } = subject.look();
  if (!isThenable(value)) {
    throwInvalid(DEFER_ACTION, "subject", "a promise", value);
  }
  Promise.resolve(value).then(() => hold.open(), (error) => hold.fail(error));
  return {
    wait() {},
    explain: () => ({ text: `; ${subject.name} did not resolve` }),
  };
};

/** These hold once, so a gate that closes again cannot use them. */
export const ONE_OFF_CONDITIONS: Record<string, Arm> = { emits, resolves };

const BUILT_IN: Record<string, Arm> = {
  is: valueCondition(COMPARISON_OPTIONS, false, matches),
  isnt: valueCondition(
    COMPARISON_OPTIONS,
    false,
    (...args) => !matches(...args),
  ),
  returns,
  satisfies,
  ...ONE_OFF_CONDITIONS,
};

export const conditions: Map<string, Arm> = new Map(Object.entries(BUILT_IN));

export function addConditions(added: Record<string, CustomCondition>): void {
  if (!isObject(added) || Array.isArray(added)) {
    throwInvalid(DEFER_ACTION, "conditions", "a record of functions", added);
  }
  const entries = Object.entries(added);
  for (const [name, test] of entries) {
    checkFunction(DEFER_ACTION, name, test);
    if (hasOwn(BUILT_IN, name)) {
      throwInvalid(DEFER_ACTION, "conditions", "free of built-in names", name);
    }
  }
  for (const [name, test] of entries) {
    conditions.set(
      name,
      valueCondition(
        undefined,
        true,
        ({ value }, expected, options) => test(value, expected, { ...options }),
      ),
    );
  }
}
