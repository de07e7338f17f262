import * as bide from "@bide/async";

export async function toArray(stream) {
  const values = [];
  for await (const value of stream) values.push(value);
  return values;
}

/** Calls `next` once `result` is there, and synchronously if it is no promise. */
const mapResult = (result, next) =>
  result instanceof Promise ? result.then(next) : next();

/** Wraps `work(item, context)`, returning an `answer` that does not end the call. */
const toItemFunction = (work, answer) =>
  function (item, _, context) {
    return mapResult(work.call(this, item, context), () => answer);
  };

/** Turns each item into a task. An iterable stays lazy. */
function toTasks(items, work) {
  const toTask = (item) =>
    function (context) {
      return work.call(this, item, context);
    };
  if (Array.isArray(items)) return items.map(toTask);
  const [key] = Object.getOwnPropertySymbols(items).concat(
    Symbol.asyncIterator,
  );
  const toTaskResult = (step) => ({ ...step, value: toTask(step.value) });
  return {
    [key]() {
      const iterator = items[key]();
      return {
        next: () =>
          key === Symbol.iterator
            ? toTaskResult(iterator.next())
            : iterator.next().then(toTaskResult),
        return: () => iterator.return(),
      };
    },
  };
}

const itemCaller = (name, answer) => (items, work, options) =>
  bide[name](items, toItemFunction(work, answer), options);

/** `first` stops at a success, so here every task fails after its work. */
function callFirstWithFailingTasks(items, work, options) {
  const failing = function (item, context) {
    return mapResult(work.call(this, item, context), () => {
      throw new Error("Try the next");
    });
  };
  return bide.first(toTasks(items, failing), options).catch((error) => {
    if (!(error instanceof AggregateError)) throw error;
  });
}

const DEFAULT_TRAITS = { stopsAtFailure: true, takesItems: true };

/** Each pool function as `call(items, work, options)`, set up to run every item. */
export const FAMILY = {
  map: { ...DEFAULT_TRAITS, call: itemCaller("map") },
  mapSettled: {
    ...DEFAULT_TRAITS,
    call: itemCaller("mapSettled"),
    stopsAtFailure: false,
  },
  forEach: { ...DEFAULT_TRAITS, call: itemCaller("forEach") },
  anyBy: { ...DEFAULT_TRAITS, call: itemCaller("anyBy", false) },
  everyBy: { ...DEFAULT_TRAITS, call: itemCaller("everyBy", true) },
  mapIterable: {
    ...DEFAULT_TRAITS,
    call: (items, work, options) =>
      toArray(
        bide.mapIterable(items, toItemFunction(work), {
          limit: Infinity,
          ...options,
        }),
      ),
  },
  times: {
    ...DEFAULT_TRAITS,
    call: (items, work, options) => bide.times(items.length, work, options),
    takesItems: false,
  },
  parallel: {
    ...DEFAULT_TRAITS,
    call: (items, work, options) =>
      bide.parallel(toTasks(items, work), options),
  },
  first: {
    ...DEFAULT_TRAITS,
    call: callFirstWithFailingTasks,
    stopsAtFailure: false,
  },
};
