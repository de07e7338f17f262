// The built-in conditions, and the registry that `defer.extend` adds to.
import { andThen, isThenable, noop } from "../core/outcome.ts";
import type { AnyFunction } from "../core/wrapper.ts";
import { hasOwn } from "../runtime/host.ts";
import { checkFunction, isObject, throwInvalid } from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import { checkOptions } from "../validation/options.ts";
import { deepEqual } from "./deep_equal.ts";
import {
  createEventSubscriber,
  errorFromEvent,
  isEventName,
} from "./events.ts";
import {
  type CompareOptions,
  COMPARISON_OPTIONS,
  DEFER_ACTION,
  EMITS_OPTIONS,
  type EmitsOptions,
  PREDICATE_OPTIONS,
  RESOLVES_OPTIONS,
} from "./options.ts";
import type { PathLookup } from "./watched_value.ts";
import type { CustomCondition } from "./types.ts";
import {
  type ConditionFactory,
  defineValueCondition,
} from "./value_condition.ts";
import { toStringTagOf } from "../runtime/type_tag.ts";

function isNullish(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

function areEqual(
  actual: unknown,
  expected: unknown,
  { deep }: CompareOptions,
): boolean {
  return deep ? deepEqual(actual, expected) : actual === expected;
}

/** A broken path equals `null` as well as `undefined`. */
function lookupEquals(
  lookup: PathLookup,
  expected: unknown,
  options: CompareOptions,
): boolean {
  return (lookup.isPathBroken && expected === null) ||
    areEqual(lookup.value, expected, options);
}

const createIsCondition = /* @__PURE__ */ defineValueCondition({
  optionTable: COMPARISON_OPTIONS,
  mayBeAsync: false,
  isMet: lookupEquals,
});

const createIsNotCondition = /* @__PURE__ */ defineValueCondition({
  optionTable: COMPARISON_OPTIONS,
  mayBeAsync: false,
  isMet: (...args) => !lookupEquals(...args),
});

const createUncheckedReturnsCondition = /* @__PURE__ */ defineValueCondition({
  optionTable: COMPARISON_OPTIONS,
  mayBeAsync: true,
  isMet(lookup, expected, options) {
    const { value: fn, owner } = lookup;
    if (isNullish(fn)) return false;
    checkFunction(DEFER_ACTION, "subject", fn);
    const returned = (fn as AnyFunction).call(owner);
    // A timeout should report what the function returned, and not the function.
    lookup.value = returned;
    if (returned === expected) return true;
    return andThen(returned, (resolved) => {
      lookup.value = resolved;
      return areEqual(resolved, expected, options);
    });
  },
});

const createReturnsCondition: ConditionFactory = (
  context,
  expected,
  options,
) => {
  const { subject } = context;
  let fn: unknown;
  try {
    fn = subject.read().value;
  } catch (error) {
    // The first test will get the same error, and pass it to `retryIf`.
    if (!(options as CompareOptions | undefined)?.retryIf) throw error;
  }
  const mayAppearLater = subject.path !== "" && isNullish(fn);
  if (!mayAppearLater) checkFunction(DEFER_ACTION, "subject", fn);
  return createUncheckedReturnsCondition(context, expected, options);
};

const createUncheckedSatisfiesCondition = /* @__PURE__ */ defineValueCondition({
  optionTable: PREDICATE_OPTIONS,
  mayBeAsync: true,
  isMet: ({ value }, predicate) => (predicate as AnyFunction)(value),
});

const createSatisfiesCondition: ConditionFactory = (
  context,
  predicate,
  options,
) => {
  checkFunction(DEFER_ACTION, "predicate", predicate);
  return createUncheckedSatisfiesCondition(context, predicate, options);
};

const createEmitsCondition: ConditionFactory = (
  { gate, subject },
  event,
  options,
) => {
  if (!isEventName(event)) {
    throwInvalid(DEFER_ACTION, "event", "a string or symbol", event);
  }
  const hasOptions = toStringTagOf(options) === "Object";
  if (hasOptions) checkOptions(DEFER_ACTION, options, EMITS_OPTIONS);
  const { failOn } = (hasOptions ? options : {}) as EmitsOptions;
  const emitter = subject.read().value;
  const onOpenEvent = createEventSubscriber(emitter, "event", event);
  const onFailEvent = createEventSubscriber(emitter, "failOn", failOn);
  return {
    startWaiting(period) {
      onOpenEvent(period, () => gate.open());
      onFailEvent(period, (failEvent, payload) => {
        gate.fail(errorFromEvent(failEvent, payload));
      });
    },
    describeTimeout: () => ({
      detail: `; ${subject.displayName} did not emit ${describe(event)}`,
    }),
  };
};

const createResolvesCondition: ConditionFactory = (
  { gate, subject },
  options,
) => {
  if (toStringTagOf(options) === "Object") {
    checkOptions(DEFER_ACTION, options, RESOLVES_OPTIONS);
  }
  const { value } = subject.read();
  if (!isThenable(value)) {
    throwInvalid(DEFER_ACTION, "subject", "a promise", value);
  }
  // This is not left to `startWaiting`, which a cancelled gate never calls, so
  // that a rejection of the subject is always handled.
  Promise.resolve(value).then(() => gate.open(), (error) => gate.fail(error));
  return {
    startWaiting: noop,
    describeTimeout: () => ({
      detail: `; ${subject.displayName} did not resolve`,
    }),
  };
};

/** These are met only once, so a `whenever` gate cannot use them. */
export const ONE_TIME_CONDITIONS: readonly string[] = ["emits", "resolves"];

const BUILT_IN_CONDITIONS: Record<string, ConditionFactory> = {
  is: createIsCondition,
  isnt: createIsNotCondition,
  returns: createReturnsCondition,
  satisfies: createSatisfiesCondition,
  emits: createEmitsCondition,
  resolves: createResolvesCondition,
};

/** Every built-in and custom condition, by the name of its method. */
export type ConditionRegistry = Map<string, ConditionFactory>;

export function createConditionRegistry(): ConditionRegistry {
  return new Map(Object.entries(BUILT_IN_CONDITIONS));
}

/** Registers all of the conditions or, if one is invalid, none. */
export function registerCustomConditions(
  registry: ConditionRegistry,
  conditions: Record<string, CustomCondition>,
): void {
  if (!isObject(conditions) || Array.isArray(conditions)) {
    const rule = "a record of functions";
    throwInvalid(DEFER_ACTION, "conditions", rule, conditions);
  }
  const entries = Object.entries(conditions);
  for (const [name, test] of entries) {
    checkFunction(DEFER_ACTION, name, test);
    if (hasOwn(BUILT_IN_CONDITIONS, name)) {
      throwInvalid(DEFER_ACTION, "conditions", "free of built-in names", name);
    }
  }
  for (const [name, test] of entries) {
    const factory = defineValueCondition({
      mayBeAsync: true,
      isMet: ({ value }, expected, options) =>
        test(value, expected, { ...options }),
    });
    registry.set(name, factory);
  }
}
