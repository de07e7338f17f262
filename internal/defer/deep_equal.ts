import { createCustomEqual, type State } from "fast-equals";
import { isError, toStringTagOf } from "../validation/describe.ts";

type Fields = Record<PropertyKey, unknown>;
type Compare = (a: Fields, b: Fields, state: State<undefined>) => boolean;

/** Compares what `pick` makes of each value. */
function by(pick: (value: never) => unknown): Compare {
  return (a, b, state) =>
    state.equals(pick(a as never), pick(b as never), 0, 0, a, b, state);
}

const sameSymbols = by((object: Fields) => {
  const keys = Object.getOwnPropertySymbols({ ...object });
  return new Map(keys.map((key) => [key, object[key]]));
});

// Not the stack, which differs between errors that are equal.
const sameErrors = by((
  error: AggregateError,
) => [error.name, error.message, error.cause, error.errors, { ...error }]);

const sameContents = by((object: Fields) => [
  { ...object },
  object instanceof Map && new Map(object),
  object instanceof Set && new Set(object),
]);

/** For a kind that `fast-equals` does not know. Nothing if it is opaque. */
function comparerOf(value: Fields): Compare | undefined {
  if (isError(value)) return sameErrors;
  if (toStringTagOf(value) === "Headers") return by((all: []) => [...all]);
  // The host's classes keep their state out of sight, behind enumerable getters.
  for (let owner = value; (owner = Object.getPrototypeOf(owner));) {
    const members = Object.values(Object.getOwnPropertyDescriptors(owner));
    if (members.some(({ get, enumerable }) => get && enumerable)) return;
  }
  return Object.keys(value).length > 0 ? sameContents : undefined;
}

/** `fast-equals` looks for cycles only in the kinds that it knows. */
const sameOfOtherKind: Compare = (a, b, state) => {
  const seen = state.cache!;
  if (seen.get(a)) return seen.get(a) === b;
  seen.set(a, b);
  const same = comparerOf(a)?.(a, b, state) ?? false;
  seen.delete(a);
  return same;
};

/** Equality by structure. Where that cannot be told, values are unequal. */
export const deepEqual: (a: unknown, b: unknown) => boolean =
  /* @__PURE__ */ createCustomEqual({
    circular: true,
    createCustomConfig: ({ areObjectsEqual }) => ({
      areErrorsEqual: sameErrors,
      areObjectsEqual: (a, b, state) =>
        areObjectsEqual(a, b, state) && sameSymbols(a, b, state),
      getUnsupportedCustomComparator: () => sameOfOtherKind,
    }),
  });
