import { createCustomEqual, type State } from "fast-equals";

type Fields = Record<PropertyKey, unknown>;
type Compare = (a: Fields, b: Fields, state: State<undefined>) => boolean;

/** Compares what `pick` makes of each value. */
function by(pick: (value: never) => unknown): Compare {
  return (a, b, state) =>
    state.equals(
      pick(a as never),
      pick(b as never),
      undefined,
      undefined,
      a,
      b,
      state,
    );
}

const sameSymbols = by((object: Fields) =>
  new Map(
    Object.getOwnPropertySymbols({ ...object }).map((
      key,
    ) => [key, object[key]]),
  )
);

// Not the stack, which differs between errors that are equal.
const sameErrors = by((
  error: AggregateError,
) => [error.name, error.message, error.cause, error.errors, { ...error }]);

const sameHeaders = by((headers: Iterable<unknown>) => [...headers]);
const sameFields = by((object: Fields) => ({ ...object }));

/** Equality by structure. Where that cannot be told, values are unequal. */
export const deepEqual: (a: unknown, b: unknown) => boolean =
  /* @__PURE__ */ createCustomEqual({
    circular: true,
    createCustomConfig: ({ areObjectsEqual }) => ({
      areErrorsEqual: sameErrors,
      areObjectsEqual: (a, b, state) =>
        areObjectsEqual(a, b, state) && sameSymbols(a, b, state),
      // Of a kind that it does not know, one with no fields may hide anything.
      getUnsupportedCustomComparator: (a, _b, _state, tag) =>
        tag === "[object Headers]"
          ? sameHeaders
          : Object.keys(a).length > 0
          ? sameFields
          : undefined,
    }),
  });
