import { describe } from "./describe.ts";
import { isThenable } from "../core/outcome.ts";
import { warnOnce } from "./warn.ts";

/** Throws if a value is invalid. `action` completes "Cannot …" in the message. */
export type Check = (action: string, name: string, value: unknown) => void;

/** Throws for an invalid argument, naming the action, the rule and the value. */
export function throwInvalid(
  action: string,
  name: string,
  rule: string,
  value: unknown,
  ErrorClass: ErrorConstructor = TypeError,
): never {
  throw new ErrorClass(
    `Cannot ${action} as '${name}' must be ${rule}: received ${
      describe(value)
    }`,
  );
}

/** Throws a `RangeError` if the value is a number, and otherwise a `TypeError`. */
export function throwInvalidNumber(
  action: string,
  name: string,
  rule: string,
  value: unknown,
): never {
  const ErrorClass = typeof value === "number" ? RangeError : TypeError;
  throwInvalid(action, name, rule, value, ErrorClass);
}

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

export function checkFunction(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "function") {
    throwInvalid(action, name, "a function", value);
  }
  if (isGeneratorFunction(value)) {
    warnOnce(
      `'${name}' is a generator function, whose body does not run when you ${action}: write a function that iterates it`,
    );
  }
}

/**
 * Like `checkFunction`, but throws for a generator function instead of warning,
 * and explains the mistake of passing a promise.
 */
export function checkTaskFunction(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "function") throwInvalidTask(action, name, value);
  if (isGeneratorFunction(value)) {
    throwInvalid(action, name, "a function that is no generator", value);
  }
}

export function throwInvalidTask(
  action: string,
  name: string,
  value: unknown,
): never {
  const rule = isThenable(value)
    ? "a function such as () => work(), since a promise has already started"
    : "a function";
  throwInvalid(action, name, rule, value);
}

function isGeneratorFunction(fn: object): boolean {
  const tag = (fn as Record<symbol, unknown>)[Symbol.toStringTag];
  return tag === "GeneratorFunction" || tag === "AsyncGeneratorFunction";
}

export function checkBoolean(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "boolean") {
    throwInvalid(action, name, "a boolean", value);
  }
}

export function checkString(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "string") throwInvalid(action, name, "a string", value);
}

export function checkMilliseconds(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "number" || !(value >= 0)) {
    throwInvalidNumber(action, name, "0 or more milliseconds", value);
  }
}

export function checkNonNegative(
  action: string,
  name: string,
  value: unknown,
): void {
  if (typeof value !== "number" || !(value >= 0 && value < Infinity)) {
    throwInvalidNumber(action, name, "a finite number, 0 or more", value);
  }
}

export function isPriority(value: unknown): value is number {
  return typeof value === "number" && !Number.isNaN(value);
}

export function checkPriority(action: string, value: unknown): void {
  if (isPriority(value)) return;
  throwInvalidNumber(action, "priority", "a number, higher for sooner", value);
}

/** Requires an integer of at least `minimum`, or `Infinity` for no limit. */
export function checkLimit(
  action: string,
  name: string,
  value: unknown,
  minimum: 0 | 1 = 1,
): void {
  if (
    typeof value !== "number" || value < minimum || Math.floor(value) !== value
  ) {
    const sign = minimum ? "positive" : "non-negative";
    throwInvalidNumber(action, name, `a ${sign} integer or Infinity`, value);
  }
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function checkCount(action: string, name: string, value: unknown): void {
  if (!isCount(value)) {
    throwInvalidNumber(action, name, "a non-negative integer", value);
  }
}

export function checkSignal(
  action: string,
  signal: AbortSignal | undefined,
): void {
  if (signal === undefined) return;
  // `instanceof` would reject a signal from another realm, such as jsdom's.
  const isSignal = typeof signal?.aborted === "boolean" &&
    typeof signal.addEventListener === "function";
  if (!isSignal) throwInvalid(action, "signal", "an AbortSignal", signal);
}

export function checkPositive(
  action: string,
  name: string,
  rule: string,
  value: unknown,
): void {
  if (typeof value !== "number" || !(value > 0)) {
    throwInvalidNumber(action, name, rule, value);
  }
}
