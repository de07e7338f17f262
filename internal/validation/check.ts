import { describe } from "./describe.ts";
import { isThenable } from "../core/outcome.ts";
import { warn } from "./warn.ts";

/** Throws the one kind of message that every bad argument gets. */
export function refuse(
  action: string,
  name: string,
  rule: string,
  value: unknown,
  Kind: ErrorConstructor = TypeError,
): never {
  throw new Kind(
    `Cannot ${action} as '${name}' must be ${rule}: received ${
      describe(value)
    }`,
  );
}

/** A number that breaks the rule is out of range; anything else is mistyped. */
export function refuseNumber(
  action: string,
  name: string,
  rule: string,
  value: unknown,
): never {
  const Kind = typeof value === "number" ? RangeError : TypeError;
  refuse(action, name, rule, value, Kind);
}

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

export function checkFunction(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "function") refuse(action, name, "a function", value);
  if (isGeneratorFunction(value)) {
    warn(
      `'${name}' is a generator function, whose body does not run when you ${action}: write a function that iterates it`,
    );
  }
}

/** Refuses what a new function cannot run and stop; a released one only warns. */
export function checkWork(action: string, name: string, value: unknown): void {
  if (typeof value !== "function") refuseTask(action, name, value);
  if (isGeneratorFunction(value)) {
    refuse(action, name, "a function that is no generator", value);
  }
}

export function refuseTask(
  action: string,
  name: string,
  value: unknown,
): never {
  const rule = isThenable(value)
    ? "a function such as () => work(), since a promise has already started"
    : "a function";
  refuse(action, name, rule, value);
}

function isGeneratorFunction(fn: object): boolean {
  const kind = (fn as Record<symbol, unknown>)[Symbol.toStringTag];
  return kind === "GeneratorFunction" || kind === "AsyncGeneratorFunction";
}

export function checkBoolean(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "boolean") refuse(action, name, "a boolean", value);
}

export function checkTime(action: string, name: string, value: unknown): void {
  if (typeof value !== "number" || !(value >= 0)) {
    refuseNumber(action, name, "0 or more milliseconds", value);
  }
}

export function checkAmount(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "number" || !(value >= 0 && value < Infinity)) {
    refuseNumber(action, name, "a finite number, 0 or more", value);
  }
}

export function isPriority(value: unknown): value is number {
  return typeof value === "number" && !Number.isNaN(value);
}

export function checkPriority(action: string, value: unknown): void {
  if (isPriority(value)) return;
  refuseNumber(action, "priority", "a number, higher for sooner", value);
}

/** A bound on how many, where `Infinity` lifts the bound. */
export function checkBound(
  action: string,
  name: string,
  value: unknown,
  least: 0 | 1 = 1,
): void {
  if (
    typeof value !== "number" || value < least || Math.floor(value) !== value
  ) {
    const sign = least ? "positive" : "non-negative";
    refuseNumber(action, name, `a ${sign} integer or Infinity`, value);
  }
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function checkCount(action: string, name: string, value: unknown): void {
  if (!isCount(value)) {
    refuseNumber(action, name, "a non-negative integer", value);
  }
}

export function checkSignal(
  action: string,
  signal: AbortSignal | undefined,
): void {
  // By shape, so that a signal from another realm (an iframe, jsdom) passes.
  if (
    signal !== undefined && (typeof signal?.aborted !== "boolean" ||
      typeof signal.addEventListener !== "function")
  ) refuse(action, "signal", "an AbortSignal", signal);
}

export function checkPositive(
  action: string,
  name: string,
  rule: string,
  value: unknown,
): void {
  if (typeof value !== "number" || !(value > 0)) {
    refuseNumber(action, name, rule, value);
  }
}
