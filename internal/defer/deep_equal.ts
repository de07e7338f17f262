import { createCustomEqual, type State } from "fast-equals";
import { isError, toStringTagOf } from "../runtime/type_tag.ts";

type AnyObject = Record<PropertyKey, unknown>;

type EqualityComparator = (
  a: AnyObject,
  b: AnyObject,
  state: State<undefined>,
) => boolean;

/** Creates a comparator that deeply compares what `select` returns for each side. */
function compareBy(select: (value: never) => unknown): EqualityComparator {
  return (a, b, state) =>
    state.equals(select(a as never), select(b as never), 0, 0, a, b, state);
}

const areSymbolPropertiesEqual = /* @__PURE__ */ compareBy(
  (object: AnyObject) => {
    const keys = Object.getOwnPropertySymbols({ ...object });
    return new Map(keys.map((key) => [key, object[key]]));
  },
);

// The stack is left out, because it differs between errors that are equal.
const areErrorsEqual = /* @__PURE__ */ compareBy((
  error: AggregateError,
) => [error.name, error.message, error.cause, error.errors, { ...error }]);

const areHeadersEqual = /* @__PURE__ */ compareBy((
  headers: Iterable<unknown>,
) => [...headers]);

const arePropertiesAndEntriesEqual = /* @__PURE__ */ compareBy((
  object: AnyObject,
) => [
  { ...object },
  object instanceof Map && new Map(object),
  object instanceof Set && new Set(object),
]);

/** Host classes such as `Event` hide their state behind enumerable getters. */
function inheritsEnumerableGetter(object: object): boolean {
  const prototype = Object.getPrototypeOf(object);
  if (!prototype) return false;
  return Object.values(Object.getOwnPropertyDescriptors(prototype))
    .some(({ get, enumerable }) => get && enumerable) ||
    inheritsEnumerableGetter(prototype);
}

/** Returns `undefined` for an object whose state cannot be inspected. */
function findFallbackComparator(
  value: AnyObject,
): EqualityComparator | undefined {
  if (isError(value)) return areErrorsEqual;
  if (toStringTagOf(value) === "Headers") return areHeadersEqual;
  const isOpaque = inheritsEnumerableGetter(value) ||
    Object.keys(value).length === 0;
  return isOpaque ? undefined : arePropertiesAndEntriesEqual;
}

/**
 * Compares objects of a type that `fast-equals` does not support. It detects
 * cycles only in the types that it supports, so this function detects its own.
 */
const areUnsupportedObjectsEqual: EqualityComparator = (a, b, state) => {
  // The cache always exists, because `deepEqual` sets `circular`.
  const pairsInProgress = state.cache as NonNullable<typeof state.cache>;
  if (pairsInProgress.get(a)) return pairsInProgress.get(a) === b;
  pairsInProgress.set(a, b);
  const areEqual = findFallbackComparator(a)?.(a, b, state) ?? false;
  pairsInProgress.delete(a);
  return areEqual;
};

/** Compares by structure. Objects that cannot be inspected count as unequal. */
export const deepEqual: (a: unknown, b: unknown) => boolean =
  /* @__PURE__ */ createCustomEqual({
    circular: true,
    createCustomConfig: ({ areObjectsEqual }) => ({
      areErrorsEqual,
      areObjectsEqual: (a, b, state) =>
        areObjectsEqual(a, b, state) && areSymbolPropertiesEqual(a, b, state),
      getUnsupportedCustomComparator: () => areUnsupportedObjectsEqual,
    }),
  });
