// The `setTimeout` of the Hermes CLI ignores its delay; React Native supplies its own.
// This replacement fires timers in order of their due times, once the host is idle.
const queueTask = globalThis.setTimeout;
const timers = new Map();
let [now, lastId] = [0, 0];

/** Hermes runs promise callbacks as tasks, so waiting many turns lets them finish. */
function fireNextTimerAfterTurns(turns) {
  if (turns > 0) return queueTask(() => fireNextTimerAfterTurns(turns - 1));
  const [earliest] = [...timers.values()].sort((a, b) =>
    a.at - b.at || a.id - b.id
  );
  if (!earliest) return;
  timers.delete(earliest.id);
  now = earliest.at;
  earliest.callback();
  fireNextTimerAfterTurns(1_000);
}

globalThis.setTimeout = (callback, ms) => {
  lastId++;
  timers.set(lastId, { id: lastId, at: now + ms, callback });
  return lastId;
};
globalThis.clearTimeout = (id) => timers.delete(id);
fireNextTimerAfterTurns(1_000);
