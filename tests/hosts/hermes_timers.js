// Hermes's command has a `setTimeout` that ignores its delay. React Native brings
// its own, so here they run in the order of their times, once nothing else is left.
const nextTask = globalThis.setTimeout;
const timers = new Map();
let [now, lastId] = [0, 0];

/** Its promises are tasks too, and a thousand turns let any chain of them end. */
function fireAfter(turns) {
  if (turns > 0) return nextTask(() => fireAfter(turns - 1));
  const [first] = [...timers.values()].sort((a, b) =>
    a.at - b.at || a.id - b.id
  );
  if (!first) return;
  timers.delete(first.id);
  now = first.at;
  first.callback();
  fireAfter(1_000);
}

globalThis.setTimeout = (callback, ms) => {
  timers.set(++lastId, { id: lastId, at: now + ms, callback });
  return lastId;
};
globalThis.clearTimeout = (id) => timers.delete(id);
fireAfter(1_000);
