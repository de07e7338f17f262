// Runs random programs on `limiter` and on `redisLimiter`, with a Redis that
// answers in no time, and expects each task to start and settle at the same time.
//
// The programs avoid the differences that docs/redis.md states.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { limiter } from "@bide/async";
import { redisLimiter } from "@bide/async/redis";
import { setUp } from "./setup.js";
import { seededRuns, simulate } from "./simulation.js";

const oneOf = fc.constantFrom;
const weighted = (weight, arbitrary) => ({ weight, arbitrary });
const step = (kind, fields) =>
  fc.record({ kind: fc.constant(kind), ...fields });

const cost = oneOf(1, 0, 0.1, 2, 3, 5, 8);
const limit = oneOf(Infinity, 1, 2, 3);
const rateOfKind = (kind) =>
  fc.record({
    [kind]: kind === "count" ? oneOf(1, 2, 4) : oneOf(3, 5, 10),
    per: oneOf(100, 30, 700, 2_500),
    from: oneOf("start", "end"),
  });

const taskThatEnds = (...endings) =>
  fc.record({
    cost,
    ending: oneOf("later", "later", "later", ...endings),
    isHeld: oneOf(false, false, false, true),
  });

/** Tasks are picked by counting back from the newest. */
const recentTask = fc.nat(5);

function programWith({ rateKinds, hasMaxPending }) {
  const rate = fc.tuple(...rateKinds.map(rateOfKind));
  const maxPending = hasMaxPending ? oneOf(1, 0, 3, Infinity) : oneOf(Infinity);
  const anyTask = taskThatEnds("resolve", "reject", "return");
  // `maxPending` is applied on Redis's reply, when a quick task may have ended.
  const burst = fc.tuple(
    fc.array(hasMaxPending ? taskThatEnds() : anyTask, { maxLength: 3 }),
    anyTask,
  ).map((tasks) => tasks.flat());
  const steps = fc.oneof(
    weighted(
      12,
      step("run", {
        tasks: burst,
        priority: oneOf(0, 0, 1, -1),
      }),
    ),
    weighted(10, step("wait", { ms: oneOf(1, 29, 30, 70, 100, 600, 3_500) })),
    weighted(4, step("resolve", { task: recentTask })),
    weighted(3, step("resolveOldest")),
    weighted(
      2,
      step("reject", { task: recentTask, pauseMs: oneOf(undefined, 50) }),
    ),
    weighted(2, step("endHold", { task: recentTask })),
    weighted(2, step("abort", { task: recentTask })),
    weighted(3, step("charge", { task: recentTask, cost: oneOf(0, 1, 4, 20) })),
    weighted(
      4,
      step("update", {
        options: fc.record({ limit, rate, maxPending }, { requiredKeys: [] }),
      }),
    ),
    weighted(2, step("pause", { ms: oneOf(0, 10, 100, 900, Infinity) })),
    weighted(2, step("resume")),
    weighted(1, step("stop", { method: oneOf("clear", "clear", "cancel") })),
  );
  return fc.record({
    options: fc.record({ limit, rate, maxPending }),
    steps: fc.array(steps, { maxLength: 40, size: "max" }),
  });
}

const programs = fc.record({
  // Every update keeps these kinds, as the two limiters match windows differently.
  rateKinds: fc.array(oneOf("count", "cost"), { maxLength: 3 }),
  hasMaxPending: fc.boolean(),
}).chain(programWith);

/** Performs the steps of a program on one limiter, and records what happens. */
class Interpreter {
  #api;
  #simulation;
  #tasks = [];
  #startOrder = [];

  constructor(api, simulation) {
    this.#api = api;
    this.#simulation = simulation;
  }

  get state() {
    const { running, pending } = this.#api;
    const tasks = this.#tasks.map(({ history }) => history.join(", "));
    return { running, pending, tasks, startOrder: this.#startOrder };
  }

  perform(step) {
    const api = this.#api;
    const task = this.#tasks.at(-1 - (step.task ?? 0));
    switch (step.kind) {
      case "run":
        return step.tasks.forEach((spec) => this.#run(spec, step.priority));
      case "resolve":
        return task?.resolve?.("done");
      case "resolveOldest":
        return this.#tasks.find(({ isRunning }) => isRunning)?.resolve("done");
      case "reject":
        return task?.reject?.({ message: "failed", pauseMs: step.pauseMs });
      case "endHold":
        return task?.endHold?.();
      case "abort":
        return task?.controller.abort();
      case "charge":
        return task?.place?.charge(step.cost);
      case "update":
        return api.update(step.options);
      case "pause":
        return api.pause(step.ms);
      case "resume":
        return api.resume();
      case "stop":
        return api[step.method]();
    }
  }

  #run({ cost, ending, isHeld }, priority) {
    const task = { controller: new AbortController(), history: [] };
    const index = this.#tasks.push(task) - 1;
    const record = (text) =>
      task.history.push(`${text} at ${this.#simulation.now}`);
    const fn = ({ place, signal }) => {
      record("started");
      this.#startOrder.push(index);
      task.place = place;
      signal.addEventListener("abort", () => record("signalled"));
      if (isHeld) place.holdUntil(new Promise((end) => task.endHold = end));
      if (ending === "return") return "done";
      if (ending === "resolve") return Promise.resolve("done");
      if (ending === "reject") return Promise.reject(new Error("failed"));
      task.isRunning = true;
      return new Promise((resolve, reject) =>
        Object.assign(task, { resolve, reject })
      ).finally(() => task.isRunning = false);
    };
    this.#api.run(fn, { cost, priority, signal: task.controller.signal })
      .then(record, (error) => record(error.message));
  }
}

async function compare(simulation, program) {
  const errors = [];
  const options = { ...program.options, pauseFor: (error) => error.pauseMs };
  const local = new Interpreter(limiter(options), simulation);
  const shared = new Interpreter(
    redisLimiter({
      ...options,
      key: "quota",
      // A task that outlives `cancel` by a lease would be reported.
      lease: 600_000,
      onError: (error) => errors.push(error),
      send: (words) =>
        new Promise((resolve, reject) =>
          simulation.schedule(
            0,
            () => simulation.execute(words).then(resolve, reject),
          )
        ),
    }),
    simulation,
  );
  for (const step of [...program.steps, { kind: "wait", ms: 3_000 }]) {
    local.perform(step);
    shared.perform(step);
    await simulation.advance(step.kind === "wait" ? step.ms : 0);
    assert.deepEqual(shared.state, local.state);
  }
  assert.deepEqual(errors, []);
}

const runOf = (...costs) => ({
  kind: "run",
  tasks: costs.map((cost) => ({ cost, ending: "later" })),
});

/** Rare programs that are tried whatever the seed. */
const FIXED_PROGRAMS = [{
  // A start counts for the longer period under which it was made.
  options: { rate: { count: 1, per: 700 } },
  steps: [runOf(1), {
    kind: "update",
    options: { rate: { count: 1, per: 30 } },
  }, runOf(1)],
}, {
  // A cheap task fits although the one before it was rejected.
  options: { rate: { cost: 5, per: 100 }, maxPending: 0 },
  steps: [runOf(3, 3, 1)],
}];

test("redisLimiter() in one process behaves like limiter()", async (t) => {
  const { send } = await setUp(t, "ioredis");
  await send(["PING"]);
  await fc.assert(
    fc.asyncProperty(
      programs,
      (program) => simulate(send, (simulation) => compare(simulation, program)),
    ),
    {
      ...seededRuns(150),
      examples: FIXED_PROGRAMS.map((program) => [program]),
    },
  );
});
