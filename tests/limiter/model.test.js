// Random schedules of every member, against a model that knows only the history.
import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { limiter } from "@bide/async";
import { flush } from "../support/clock.js";
import { maybe, ms, RUNS } from "../support/schedules.js";

const moment = fc.constantFrom(0, 0, 10, 25, 40, 90, 150);
const window = {
  per: fc.constantFrom(10, 25, 60),
  from: fc.constantFrom("start", "end"),
};
const limit = fc.constantFrom(1, 2, 4, Infinity);
const rate = fc.array(
  fc.oneof(
    fc.record({ count: fc.integer({ min: 1, max: 4 }), ...window }),
    fc.record({ cost: fc.integer({ min: 3, max: 9 }), ...window }),
  ),
  { maxLength: 2 },
);

const task = fc.record({
  at: moment,
  cost: fc.nat(4),
  priority: fc.constantFrom(0, 0, 1, -1),
  takes: ms,
  fails: maybe(fc.record({ pause: maybe(ms) })),
  holds: maybe(ms),
  charge: maybe(fc.record({ after: ms, cost: fc.nat(12) })),
  abortAt: maybe(moment),
});

const call = fc.oneof(
  fc.tuple(fc.constant("pause"), fc.oneof(ms, fc.constant(500))),
  fc.tuple(
    fc.constant("update"),
    fc.record({ limit: maybe(limit), rate: maybe(rate) }),
  ),
  fc.constantFrom(["resume"], ["clear", "cleared"], ["cancel", "cancelled"]),
);

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

class Model {
  waiting = [];
  started = [];
  #pausedUntil = 0;
  #cancelled = false;
  #limit;
  #rates = [];
  #time;

  constructor(time, options) {
    this.#time = time;
    this.update(options);
  }

  get running() {
    return this.started.filter(({ end }) => end === undefined).length;
  }

  /** The task that has to start now, if any. */
  get due() {
    const [first] = this.waiting.toSorted((a, b) => b.priority - a.priority);
    const hasCapacity = first && this.#time.now >= this.#pausedUntil &&
      this.running < this.#limit &&
      this.#rates.every((rate) => this.#fits(first, rate));
    return hasCapacity ? first : undefined;
  }

  add(task) {
    this.waiting.push(task);
    if (this.#tooExpensive(task)) this.settle(task, "RangeError");
    else if (task.signal.aborted) this.settle(task, "aborted");
    else if (this.#cancelled) this.settle(task, "cancelled");
  }

  start(task) {
    this.#leave(task);
    this.started.push(Object.assign(task, { start: this.#time.now }));
    for (const { per, from, shares } of this.#rates) {
      shares.push({ task, per, from });
    }
  }

  settle(task, outcome) {
    this.#leave(task);
    task.expected ??= [[outcome, this.#time.now]];
  }

  pause(ms = 0) {
    this.#pausedUntil = Math.max(this.#pausedUntil, this.#time.now + ms);
  }

  resume() {
    this.#pausedUntil = 0;
  }

  update({ limit = this.#limit, rate = this.#rates }) {
    this.#limit = limit;
    this.#rates = rate.map((one, position) => {
      const old = this.#rates[position];
      return {
        ...one,
        shares: old && !old.cost === !one.cost ? old.shares : [],
      };
    });
    for (const task of this.waiting) {
      if (this.#tooExpensive(task)) this.settle(task, "RangeError");
    }
  }

  clear(reason) {
    for (const task of this.waiting) this.settle(task, reason);
  }

  cancel(reason) {
    this.#cancelled = true;
    for (const task of [...this.waiting, ...this.started]) {
      this.settle(task, reason);
    }
  }

  #leave(task) {
    this.waiting = this.waiting.filter((other) => other !== task);
  }

  #tooExpensive(task) {
    return this.#rates.some(({ cost }) => task.cost > cost);
  }

  /** With "end", a task counts while some instant of it is within the window. */
  #fits(task, { count, cost, shares }) {
    const { now } = this.#time;
    const counted = shares.filter(({ task, per, from }) =>
      now - (task[from] ?? now) < per
    ).map((share) => share.task);
    return sum([...counted, task].map((one) => cost ? one.cost : 1)) <=
      (cost ?? count);
  }
}

const after = (ms) => new Promise((done) => setTimeout(done, ms));

function perform(task, place, model, time) {
  const { takes, fails, holds, charge } = task;
  let unsettled = holds === undefined ? 1 : 2;
  const onHolderSettled = () => --unsettled === 0 && (task.end = time.now);
  if (holds !== undefined) place.holdUntil(after(holds).then(onHolderSettled));
  if (charge) {
    setTimeout(() => place.charge(task.cost = charge.cost), charge.after);
  }
  const end = () => {
    onHolderSettled();
    model.settle(task, fails ? "failed" : "done");
    if (fails) throw Object.assign(new Error(), fails, { name: "failed" });
    return "done";
  };
  return takes ? after(takes).then(end) : end();
}

Deno.test("a task starts exactly when it heads the queue and there is capacity, and settles once", () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({ limit, rate }),
      fc.array(task, { maxLength: 14, size: "max" }),
      fc.array(fc.tuple(moment, call), { maxLength: 4 }),
      async (options, plans, calls) => {
        using time = new FakeTime(0);
        const model = new Model(time, options);
        const pauseFor = ({ pause }) => (model.pause(pause), pause);
        const api = limiter({ ...options, pauseFor });
        const outOfOrder = [];

        for (const [at, [member, argument]] of calls) {
          setTimeout(() => {
            model[member](argument);
            api[member](argument);
          }, at);
        }
        const tasks = plans.map((plan) => {
          const controller = new AbortController();
          const task = { ...plan, signal: controller.signal, outcomes: [] };
          const work = ({ place }) => {
            if (model.due !== task) outOfOrder.push(plan);
            model.start(task);
            return perform(task, place, model, time);
          };
          const note = (outcome) =>
            task.outcomes.push([outcome.name ?? outcome, time.now]);
          setTimeout(() => {
            if (task.added) model.settle(task, "aborted");
            controller.abort("aborted");
          }, task.abortAt ?? 9999);
          setTimeout(() => {
            const { cost, priority, signal } = task;
            task.added = true;
            model.add(task);
            api.run(work, { cost, priority, signal }).then(note, note);
          }, task.at);
          return task;
        });

        while (time.next()) {
          await flush();
          assert(
            !model.due,
            "The head of the queue waits, though there is capacity",
          );
          assertEquals([api.pending, api.running], [
            model.waiting.length,
            model.running,
          ]);
        }
        assertEquals(outOfOrder, []);
        for (const task of tasks) assertEquals(task.outcomes, task.expected);
      },
    ),
    { ...RUNS, numRuns: 1_000 },
  ));
