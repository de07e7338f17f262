import { dequal } from "dequal";
import { Attempts } from "../attempts/attempts.ts";
import { checkFunction, isObject, refuse } from "../core/check.ts";
import type { Hold, Method } from "./hold.ts";
import {
  ACTION,
  checkConditionOptions,
  type CompareOptions,
} from "./options.ts";
import { isName } from "./patch.ts";
import type { Condition } from "./types.ts";
import { andThen, ignore, isThenable } from "../core/outcome.ts";
import { ENDLESS } from "../attempts/policy.ts";

/** What a condition finds at its subject's path. */
export interface Found {
  value: unknown;
  owner: unknown;
  byPath: boolean;
}

/** Checks a condition's arguments, and has it open the gate. */
type Arm = (
  hold: Hold,
  look: () => Found,
  argument: unknown,
  options?: CompareOptions,
) => void;

export function lookUp(subject: unknown, path: unknown): () => Found {
  if (path !== undefined && (typeof path !== "string" || path === "")) {
    refuse(ACTION, "path", 'a dotted path such as "state.phase"', path);
  }
  const keys = path?.split(".") ?? [];
  return () => {
    let owner: unknown;
    let value = subject;
    for (const key of keys) {
      owner = value;
      value = (owner as Record<string, unknown> | undefined)?.[key];
    }
    return { value, owner, byPath: keys.length > 0 };
  };
}

/** A condition that is asked, at each held call and on the `poll` interval. */
function asked(
  holds: (found: Found, expected: unknown, options: CompareOptions) => unknown,
): Arm {
  return (hold, look, expected, options = {}) => {
    checkConditionOptions(options);
    hold.setCondition(() => holds(look(), expected, options));
    if (options.poll === undefined) return void hold.test();
    const polling = new Attempts(
      () => hold.test(),
      { ...ENDLESS, wait: options.poll },
      { accepts: () => false, giveUp: () => ({ value: undefined }) },
    );
    polling.start().catch(ignore);
    hold.whenDecided(() => polling.abort(undefined));
  };
}

function same(actual: unknown, expected: unknown, { deep }: CompareOptions) {
  return deep ? dequal(actual, expected) : actual === expected;
}

const askReturns = asked(({ value, owner }, expected, options) => {
  if (value === undefined || value === null) return false;
  checkFunction(ACTION, "subject", value);
  const result = (value as Method).call(owner);
  return result === expected ||
    andThen(result, (actual) => same(actual, expected, options));
});

const returns: Arm = (hold, look, expected, options) => {
  const { value, byPath } = look();
  // At the end of a path, the function may be yet to appear.
  const awaited = byPath && (value === undefined || value === null);
  if (!awaited) checkFunction(ACTION, "subject", value);
  askReturns(hold, look, expected, options);
};

const askPredicate = asked(({ value }, test) => (test as Method)(value));

const satisfies: Arm = (hold, look, predicate, options) => {
  checkFunction(ACTION, "predicate", predicate);
  askPredicate(hold, look, predicate, options);
};

const LISTENER_METHODS = [
  ["on", "off"],
  ["on", "removeListener"],
  ["addListener", "removeListener"],
  ["addEventListener", "removeEventListener"],
] as const;

const emits: Arm = (hold, look, event) => {
  if (!isName(event)) refuse(ACTION, "event", "a string or symbol", event);
  const emitter = look().value as Record<string, Method>;
  const [add, remove] =
    LISTENER_METHODS.find((names) =>
      names.every((name) => typeof emitter?.[name] === "function")
    ) ?? refuse(ACTION, "subject", "an EventEmitter or EventTarget", emitter);
  const open = () => hold.open();
  emitter[add]!(event, open);
  hold.whenDecided(() => emitter[remove]!(event, open));
};

const resolves: Arm = (hold, look) => {
  const { value } = look();
  if (!isThenable(value)) refuse(ACTION, "subject", "a promise", value);
  Promise.resolve(value).then(() => hold.open(), (error) => hold.abort(error));
};

const BUILT_IN: Record<string, Arm> = {
  is: asked(({ value }, expected, options) => same(value, expected, options)),
  isnt: asked(({ value }, other, options) => !same(value, other, options)),
  returns,
  satisfies,
  emits,
  resolves,
};

export const conditions: Map<string, Arm> = new Map(Object.entries(BUILT_IN));

export function addConditions(added: Record<string, Condition>): void {
  if (!isObject(added) || Array.isArray(added)) {
    refuse(ACTION, "conditions", "a record of functions", added);
  }
  const entries = Object.entries(added);
  for (const [name, test] of entries) {
    checkFunction(ACTION, name, test);
    if (Object.hasOwn(BUILT_IN, name)) {
      refuse(ACTION, "conditions", "free of built-in names", name);
    }
  }
  for (const [name, test] of entries) {
    conditions.set(
      name,
      asked(({ value }, expected, options) =>
        test(value, expected, { ...options })
      ),
    );
  }
}
