// Behaviour that every limiter must have. These checks use the real clock, so they
// assert only orders, counts and lower bounds, which a slow machine cannot break.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { map, retry, sleep, times } from "@bide/async";
import { eventually } from "./servers.js";

const LONG = 600_000;

/** A promise with its `resolve` on it. */
export function deferred() {
  let resolve;
  return Object.assign(new Promise((done) => resolve = done), { resolve });
}

/** Occupies a slot, and returns the function that frees it. */
export async function occupy(api, options) {
  const [started, end] = [deferred(), deferred()];
  const task = api.run(() => (started.resolve(), end), options);
  await Promise.race([started, task]);
  return () => (end.resolve(), task);
}

/** Adds a task that has to wait, and returns its promise in an object. */
export async function blocked(api, options) {
  let started = false;
  const task = api.run(() => started = true, options);
  task.catch(() => {});
  await sleep(60);
  assert.equal(started, false, "It did not wait");
  return { task };
}

const nameOf = (task) => task.then(() => "ran", (error) => error.name ?? error);

/** Runs one check, and then cancels the limiters that it created. */
export async function runCheck(check, createLimiter) {
  const created = [];
  const make = (options) => created[created.length] = createLimiter(options);
  await check(make).finally(() => created.forEach((api) => api.cancel()));
}

/** Each is given a function like `limiter`, and cleans nothing up. */
export const BEHAVIOUR = {
  async "it passes on values and errors, in the caller's async context"(make) {
    const api = make({ limit: 1 });
    const storage = new AsyncLocalStorage();
    const whoAmI = (name) =>
      storage.run(name, () => api.run(() => storage.getStore()));
    const failed = nameOf(api.run(() => Promise.reject("own")));
    assert.deepEqual(await Promise.all([failed, whoAmI("a"), whoAmI("b")]), [
      "own",
      "a",
      "b",
    ]);
    storage.disable();
  },

  async "it fills its limit, and never exceeds it"(make) {
    const api = make({ limit: 3 });
    let [open, most] = [0, 0];
    await times(20, () =>
      api.run(async () => {
        most = Math.max(most, ++open);
        await sleep(5);
        open--;
      }));
    assert.equal(most, 3);
  },

  async "a rate from the end leaves a whole window after each task"(make) {
    const api = make({ rate: { count: 1, per: 40, from: "end" } });
    let endedAt = -Infinity;
    await times(3, () =>
      api.run(async () => {
        assert.ok(performance.now() - endedAt >= 38);
        await sleep(20);
        endedAt = performance.now();
      }));
  },

  async "every rate limit in a list applies, and fractions add up"(make) {
    const rate = [{ count: 4, per: LONG }, { cost: 0.3, per: LONG }];
    const api = make({ rate });
    await times(3, () => api.run(String, { cost: 0.1 }));
    await blocked(api, { cost: 0.1 });
    await api.run(String, { cost: 0, priority: 1 });
    await blocked(api, { cost: 0, priority: 1 });
    await assert.rejects(api.run(String, { cost: 1 }), RangeError);
  },

  async "the highest priority goes next, and equal ones in FIFO order"(make) {
    const api = make({ limit: 1 });
    const leave = await occupy(api);
    const order = [];
    const tasks = [0, 0, 2, 1, 2].map((priority, id) =>
      api.run(() => order.push(id), { priority })
    );
    await Promise.all([leave(), ...tasks]);
    assert.deepEqual(order, [2, 4, 3, 0, 1]);
  },

  async "a lower charge frees capacity, and a higher one delays other tasks"(
    make,
  ) {
    for (const from of ["start", "end"]) {
      const api = make({ rate: { cost: 10, per: LONG, from } });
      const place = await api.run(({ place }) => place, { cost: 9 });
      const { task } = await blocked(api, { cost: 5 });
      place.charge(2);
      await task;
      await api.run(({ place }) => place.charge(1e300), { cost: 1 });
      await blocked(api, { cost: 0 });
    }
  },

  async "holdUntil keeps the slot after the result has come"(make) {
    const api = make({ limit: 1 });
    const end = deferred();
    await api.run(({ place }) => place.holdUntil(end));
    const { task } = await blocked(api);
    end.resolve();
    await task;
  },

  async "pauseFor stops the next task, until resume"(make) {
    const api = make({ limit: 1, pauseFor: (ms) => ms });
    const failed = nameOf(api.run(() => Promise.reject(Infinity)));
    const waiting = blocked(api);
    // A resume that came before the failure would not end its pause.
    assert.equal(await failed, Infinity);
    const { task } = await waiting;
    assert.equal(api.pending, 1);
    api.resume();
    await task;
  },

  async "a pause by one task delays the tasks that could have started with it"(
    make,
  ) {
    const api = make({});
    api.pause(1);
    const starts = await times(3, () =>
      api.run(() => {
        const now = performance.now();
        api.pause(30);
        return now;
      }));
    assert.ok(starts[2] - starts[0] >= 57, `${starts}`);
  },

  async "update keeps recent starts, and rejects tasks that cost too much"(
    make,
  ) {
    const api = make({ rate: { cost: 10, per: LONG } });
    await api.run(String, { cost: 4 });
    const expensive = await blocked(api, { cost: 9 });
    api.update({ rate: { cost: 5, per: LONG } });
    await assert.rejects(expensive.task, RangeError);
    const { task } = await blocked(api, { cost: 2 });
    api.update({ rate: { cost: 6, per: LONG } });
    await task;
  },

  async "maxPending rejects only tasks that can neither start nor wait"(make) {
    for (const maxPending of [0, 1]) {
      const api = make({ limit: 2, maxPending });
      assert.deepEqual(
        await times(5, () => nameOf(api.run(() => sleep(20)))),
        [
          "ran",
          "ran",
          maxPending ? "ran" : "RangeError",
          "RangeError",
          "RangeError",
        ],
      );
      assert.equal(await nameOf(api.run(String)), "ran");
    }
  },

  async "callers that each await their task never overflow a queue that fits them all"(
    make,
  ) {
    for (const [limit, maxPending] of [[2, 2], [1, 3], [3, 1]]) {
      for (const work of [() => sleep(1), () => Promise.resolve()]) {
        const api = make({ limit, maxPending });
        const calls = [
          () => api.run(work),
          () => retry(work, { limiter: api, attempts: 1 }),
        ];
        for (const call of calls) {
          await times(4, () => times(10, call, { limit: 1 }));
          await api.idle();
        }
      }
    }
  },

  async "tasks that are about to start do not count towards maxPending"(make) {
    const api = make({ limit: 2, maxPending: 2 });
    const submit = (count) =>
      times(count, () => nameOf(api.run(() => sleep(20))));
    api.pause(LONG);
    const early = submit(2);
    api.resume();
    assert.deepEqual(await Promise.all([early, submit(3)]), [["ran", "ran"], [
      "ran",
      "ran",
      "RangeError",
    ]]);
  },

  async "an abort rejects at once, and a task that was aborted takes nothing"(
    make,
  ) {
    const api = make({ limit: 1, rate: { count: 2, per: LONG } });
    const leave = await occupy(api);
    const controller = new AbortController();
    const { task } = await blocked(api, controller);
    controller.abort("stop");
    assert.equal(await nameOf(task), "stop");
    await Promise.all([leave(), api.run(String)]);
  },

  async "clear rejects the waiting tasks, and cancel rejects all tasks from then on"(
    make,
  ) {
    const api = make({ limit: 1 });
    const running = nameOf(api.run(({ signal }) => sleep(LONG, { signal })));
    await eventually(() => api.running === 1);
    const cleared = nameOf(api.run(String));
    api.clear();
    const cancelled = nameOf(api.run(String));
    api.cancel("over");
    assert.deepEqual(
      await Promise.all([cleared, cancelled, running, nameOf(api.run(String))]),
      ["AbortError", "over", "over", "over"],
    );
    await api.idle();
  },

  async "idle waits for tasks that are added meanwhile"(make) {
    const api = make({ limit: 1 });
    let ran = 0;
    const visit = () =>
      void api.run(() => sleep(2).then(() => ++ran < 5 && visit()));
    visit();
    await api.idle();
    assert.deepEqual([ran, api.running, api.pending], [5, 0, 0]);
  },

  async "inside map and retry, each attempt counts, and has its place"(make) {
    const api = make({ limit: 2, rate: { cost: 13, per: LONG } });
    const work = ({ attempt, place }) => {
      place.charge(1);
      return attempt === 2 ? "done" : Promise.reject();
    };
    const call = (_, __, { signal }) =>
      retry(work, { limiter: api, cost: 4, wait: 1, signal });
    assert.deepEqual(await map({ length: 4 }, call), Array(4).fill("done"));
    await api.run(String, { cost: 5 });
    await blocked(api);
  },
};
