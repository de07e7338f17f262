// An offline replacement for the parts of @std/assert that the tests and examples use.
import * as node from "node:assert";

type ErrorClass<E> = abstract new (...args: never[]) => E;

export function assert(value: unknown, message?: string): asserts value {
  node.ok(value, message);
}

export function assertEquals<T>(actual: T, expected: T, message?: string) {
  node.deepStrictEqual(actual, expected, ...messageArgument(message));
}

export function assertStrictEquals<T>(actual: unknown, expected: T) {
  node.strictEqual(actual, expected);
}

export function assertInstanceOf<T>(
  actual: unknown,
  Class: ErrorClass<T>,
): asserts actual is T {
  node.ok(actual instanceof Class, `Not a ${Class.name}: ${String(actual)}`);
}

export function assertStringIncludes(actual: string, expected: string) {
  node.ok(actual.includes(expected), `"${actual}" lacks "${expected}"`);
}

export function assertMatch(actual: string, expected: RegExp) {
  node.match(actual, expected);
}

export function assertThrows<E extends Error>(
  fn: () => unknown,
  Class?: ErrorClass<E>,
  text?: string,
): E {
  try {
    fn();
  } catch (error) {
    return assertErrorMatches(error, Class, text);
  }
  node.fail("Expected the function to throw");
}

export async function assertRejects<E extends Error>(
  fn: () => PromiseLike<unknown>,
  Class?: ErrorClass<E>,
  text?: string,
): Promise<E> {
  // This is outside the `try`, because a synchronous throw is not a rejection.
  const promise = fn();
  try {
    await promise;
  } catch (error) {
    return assertErrorMatches(error, Class, text);
  }
  node.fail("Expected the function to reject");
}

function assertErrorMatches<E extends Error>(
  error: unknown,
  Class: ErrorClass<E> | undefined,
  text: string | undefined,
): E {
  if (Class) assertInstanceOf(error, Class);
  if (text) assertStringIncludes((error as E).message, text);
  return error as E;
}

// Newer Node versions throw if the message is passed as `undefined`.
function messageArgument(message: string | undefined): [string?] {
  return message === undefined ? [] : [message];
}
