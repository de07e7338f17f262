import * as bide from "@bide/async";

export async function toArray(stream) {
  const values = [];
  for await (const value of stream) values.push(value);
  return values;
}

/** Sync work stays sync. */
const after = (result, next) =>
  result instanceof Promise ? result.then(next) : next();

/** Makes `work(item, context)` an item function whose answer decides nothing. */
const perItem = (work, answer) =>
  function (item, _, context) {
    return after(work.call(this, item, context), () => answer);
  };

/** Makes each item a task, as lazily as the items come. */
function toTasks(items, work) {
  const toTask = (item) =>
    function (context) {
      return work.call(this, item, context);
    };
  if (Array.isArray(items)) return items.map(toTask);
  const [key] = Object.getOwnPropertySymbols(items).concat(
    Symbol.asyncIterator,
  );
  const convert = (step) => ({ ...step, value: toTask(step.value) });
  return {
    [key]() {
      const iterator = items[key]();
      return {
        next: () =>
          key === Symbol.iterator
            ? convert(iterator.next())
            : iterator.next().then(convert),
        return: () => iterator.return(),
      };
    },
  };
}

const byItems = (name, answer) => (items, work, options) =>
  bide[name](items, perItem(work, answer), options);

/** `first` goes on while tasks fail, so here they fail when their work is done. */
function firstOfFailures(items, work, options) {
  const failing = function (item, context) {
    return after(work.call(this, item, context), () => {
      throw new Error("Try the next");
    });
  };
  return bide.first(toTasks(items, failing), options).catch((error) => {
    if (!(error instanceof AggregateError)) throw error;
  });
}

const usual = { stopsAtFailure: true, takesItems: true };

/** Every pool function as `call(items, work, options)`, running all the items. */
export const FAMILY = {
  map: { ...usual, call: byItems("map") },
  mapSettled: { ...usual, call: byItems("mapSettled"), stopsAtFailure: false },
  forEach: { ...usual, call: byItems("forEach") },
  anyBy: { ...usual, call: byItems("anyBy", false) },
  everyBy: { ...usual, call: byItems("everyBy", true) },
  mapIterable: {
    ...usual,
    call: (items, work, options) =>
      toArray(
        bide.mapIterable(items, perItem(work), { limit: Infinity, ...options }),
      ),
  },
  times: {
    ...usual,
    call: (items, work, options) => bide.times(items.length, work, options),
    takesItems: false,
  },
  parallel: {
    ...usual,
    call: (items, work, options) =>
      bide.parallel(toTasks(items, work), options),
  },
  first: { ...usual, call: firstOfFailures, stopsAtFailure: false },
};
