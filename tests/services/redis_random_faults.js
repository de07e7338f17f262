// Runs several limiters on one key while the network, Redis and the processes
// fail at random, and checks the limits against what the tasks really did.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { redisLimiter } from "@bide/async/redis";
import { setUp } from "./setup.js";
import { seededRuns, simulate } from "./simulation.js";

const PROCESS_COUNT = 3;
/** Tasks arrive and faults happen only for this long. */
const BUSY_MS = 8_000;
/** A task may start this long after its grant, unless its link has been slow. */
const MAX_GRANT_AGE_MS = 1_000;
const SLOW_REPLY_MS = 100;

/** Owns the events of Redis and of the network. */
const NEVER_FROZEN = { frozenUntil: 0 };

const oneOf = fc.constantFrom;
const listOf = (arbitrary, minLength, maxLength) =>
  fc.array(arbitrary, { minLength, maxLength, size: "max" });
const moment = fc.integer({ min: 100, max: BUSY_MS });
const anyProcess = fc.nat(PROCESS_COUNT - 1);
const fault = (kind, fields) =>
  fc.record({ kind: fc.constant(kind), ...fields });

const rateOfKind = (kind, ...capacities) =>
  fc.record({
    [kind]: oneOf(...capacities),
    per: oneOf(1_000, 300, 2_500),
    from: oneOf("start", "end"),
  });

const countRate = rateOfKind("count", 3, 6);
const costRate = rateOfKind("cost", 6, 12);
const limits = fc.record({
  limit: oneOf(2, 1, 4, 8, Infinity),
  rate: fc.oneof(
    fc.tuple(),
    fc.tuple(countRate),
    { weight: 3, arbitrary: fc.tuple(costRate) },
    fc.tuple(countRate, costRate),
  ),
});

const taskSpec = fc.record({
  at: moment,
  process: anyProcess,
  cost: oneOf(1, 2, 5),
  /** The part of the cost that the task charges once it has started. */
  usedFraction: oneOf(1, 1, 0.5),
  durationMs: oneOf(40, 0, 10, 100, 400, 400, 1_500, 4_000),
  abortAfterMs: oneOf(undefined, undefined, undefined, 1, 300),
});

/** What happens to one command. */
const networkFault = fc.oneof(
  fault("slowRequest", { ms: oneOf(30, 400, 2_000, 6_000) }),
  fault("slowReply", { ms: oneOf(30, 400, 2_000, 6_000) }),
  fault("duplicate", { ms: oneOf(0, 30, 2_000, 6_000) }),
  ...["lostRequest", "lostReply", "failedRequest", "failedReply", "resent"]
    .map((kind) => fault(kind)),
);

// A key that is evicted between an interrupted script and the next can go
// unnoticed, so scripts are interrupted only in the harmless scenarios.
const interruption = fault("interrupted", { commandCount: fc.nat(50) });

const harmlessIncidents = [
  fault("flushScripts"),
  fault("pause", { process: anyProcess, ms: oneOf(50, 700) }),
  fault("resume", { process: anyProcess }),
  fault("cancel", { process: anyProcess }),
  fault("freeze", { process: anyProcess, ms: oneOf(100, 600, 2_000) }),
];
const harmfulIncidents = [
  fault("flushAll"),
  {
    weight: 5,
    arbitrary: fault("evict", { kindIndex: fc.nat(99) }),
  },
  fault("freeze", { process: anyProcess, ms: oneOf(4_000, 15_000) }),
  fault("disconnect", { process: anyProcess, ms: oneOf(4_000, 15_000) }),
];

const scenarioWith = (commandFault, incidents, maxIncidents) =>
  fc.record({
    limits,
    tasks: listOf(taskSpec, 15, 40),
    commandFaults: listOf(fc.tuple(moment, anyProcess, commandFault), 0, 30),
    incidents: listOf(
      fc.tuple(moment, fc.oneof(...incidents)),
      1,
      maxIncidents,
    ),
  });

/** Three tasks in turn, of which the last must wait for the one before it. */
const fixedScenario = (faults) => ({
  limits: { limit: 2, rate: [{ cost: 6, per: 2_500, from: "start" }] },
  tasks: [[100, 1], [500, 5], [1_000, 5]].map(([at, cost]) => (
    { at, cost, process: 0, usedFraction: 1, durationMs: 10 }
  )),
  commandFaults: [],
  incidents: [],
  ...faults,
});

// These are tried whatever the seed, as random scenarios seldom hit them.
const FIXED_HARMLESS_SCENARIOS = [
  { kind: "slowReply", ms: 1_100 },
  ...Array.from(
    { length: 40 },
    (_, commandCount) => ({ kind: "interrupted", commandCount }),
  ),
].map((fault) => fixedScenario({ commandFaults: [[400, 0, fault]] }));
const FIXED_HARMFUL_SCENARIOS = [
  ...[0, 1, 2, 3].map((kindIndex) =>
    fixedScenario({ incidents: [[800, { kind: "evict", kindIndex }]] })
  ),
  fixedScenario({
    limits: { limit: 1, rate: [] },
    tasks: [0, 1].map((process) => (
      { at: 100, cost: 1, process, usedFraction: 1, durationMs: 400 }
    )),
    incidents: [[200, { kind: "freeze", process: 0, ms: 15_000 }]],
  }),
];

/** One limiter, and its connection to Redis. */
class SimulatedProcess {
  frozenUntil = 0;
  disconnectedUntil = 0;
  /** The faults that the next commands will meet. */
  commandFaults = [];
  /** When Redis first ran the newest script whose reply has arrived. */
  lastAnsweredAt = 0;
  slowReplyCount = 0;
  reports = [];
  #simulation;

  constructor(simulation, options) {
    this.#simulation = simulation;
    this.api = redisLimiter({
      ...options,
      key: "quota",
      onError: (error) => this.reports.push(error),
      send: (words) => this.#send(words),
    });
  }

  #send(words) {
    const simulation = this.#simulation;
    const { kind, ms, commandCount } = simulation.now < this.disconnectedUntil
      ? { kind: "failedRequest" }
      : this.commandFaults.shift() ?? {};
    const execute = () => simulation.execute(words, commandCount);
    const sentAt = simulation.now;
    return new Promise((resolve, reject) => {
      const fail = () => reject(new Error("The connection was closed"));
      if (kind === "lostRequest") return;
      if (kind === "failedRequest") return simulation.schedule(1, fail);
      if (kind === "duplicate") {
        simulation.schedule(
          1 + ms,
          () => execute().catch(() => {}),
          NEVER_FROZEN,
        );
      }
      simulation.schedule(kind === "slowRequest" ? ms : 1, async () => {
        const answeredAt = simulation.now;
        if (kind === "resent") await execute().catch(() => {});
        const deliver = await execute().then((reply) => () => {
          this.lastAnsweredAt = Math.max(this.lastAnsweredAt, answeredAt);
          resolve(reply);
        }, (error) => () => reject(error));
        if (kind === "lostReply") return;
        const delayMs = kind === "slowReply" ? ms : 1;
        simulation.schedule(
          delayMs,
          kind === "failedReply" ? fail : deliver,
          this,
        );
      }, NEVER_FROZEN);
    }).finally(() => {
      if (simulation.now - sentAt > SLOW_REPLY_MS) this.slowReplyCount++;
    });
  }
}

/** Evicts the keys of one kind, such as the root or the amounts of one window. */
async function evict(simulation, kindIndex) {
  const keys = await simulation.execute(["KEYS", "*"]);
  // Process ids are random, so they must not affect the choice.
  const kindOf = (key) => key.replace(/:process:.*/, ":process");
  const kinds = [...new Set(keys.map(kindOf))].sort();
  for (const key of keys) {
    const isChosen = kindOf(key) === kinds[kindIndex % kinds.length];
    if (isChosen) await simulation.execute(["DEL", key]);
  }
}

function causeIncident(simulation, { kind, ms, kindIndex }, process) {
  const actions = {
    pause: () => process.api.pause(ms),
    resume: () => process.api.resume(),
    cancel: () => process.api.cancel("aborted"),
    freeze: () => process.frozenUntil = simulation.now + ms,
    disconnect: () => process.disconnectedUntil = simulation.now + ms,
    flushScripts: () => simulation.execute(["SCRIPT", "FLUSH"]),
    flushAll: () => simulation.execute(["FLUSHALL"]),
    evict: () => evict(simulation, kindIndex),
  };
  return actions[kind]();
}

function submit(simulation, process, task) {
  const { cost, usedFraction, durationMs, abortAfterMs } = task;
  const controller = new AbortController();
  if (abortAfterMs) setTimeout(() => controller.abort("aborted"), abortAfterMs);
  process.api.run(async ({ place }) => {
    place.charge(cost * usedFraction);
    // The reply that granted this task may be the first slow one.
    task.hadSlowLink = process.slowReplyCount > 1;
    task.grantedAt = process.lastAnsweredAt;
    task.startedAt = simulation.now;
    await new Promise((resolve) => setTimeout(resolve, durationMs));
    task.endedAt = simulation.now;
  }, { cost, signal: controller.signal }).then(
    () => task.outcome = "done",
    (error) => task.outcome = error.code ?? error,
  );
}

/** Plays a scenario until nothing is left to do. Returns its tasks and reports. */
async function play(simulation, scenario, options) {
  const processes = Array.from(
    { length: PROCESS_COUNT },
    () => new SimulatedProcess(simulation, { ...scenario.limits, ...options }),
  );
  const tasks = scenario.tasks.map((spec) => ({ ...spec }));
  for (const task of tasks) {
    const process = processes[task.process];
    simulation.schedule(
      task.at,
      () => submit(simulation, process, task),
      process,
    );
  }
  for (const [at, index, fault] of scenario.commandFaults) {
    simulation.schedule(
      at,
      () => processes[index].commandFaults.push(fault),
      NEVER_FROZEN,
    );
  }
  for (const [at, incident] of scenario.incidents) {
    const process = processes[incident.process] ?? NEVER_FROZEN;
    simulation.schedule(
      at,
      () => causeIncident(simulation, incident, process),
      process,
    );
  }
  await simulation.advance(600_000);
  for (const { api } of processes) {
    assert.deepEqual([api.pending, api.running], [0, 0]);
  }
  for (const { outcome } of tasks) {
    assert.match(`${outcome}`, /^(done|aborted|ERR_REDIS_OUTAGE)$/);
  }
  assert.ok(simulation.isIdle, "A limiter with no tasks has left a timer");
  const reports = processes.flatMap(({ reports }) => reports);
  return {
    startedTasks: tasks.filter(({ startedAt }) => startedAt !== undefined),
    reports: reports.map(({ message }) => message),
  };
}

/** Describes each start at which a limit was exceeded. */
function findViolations({ limit, rate }, tasks) {
  const rules = [{ count: limit, per: 0, from: "end" }, ...rate];
  return rules.flatMap((rule) => {
    // With `from: "start"`, a task counts from Redis's answer.
    const countsFrom = (task) =>
      rule.from === "end" ? task.startedAt : task.grantedAt;
    const countsUntil = (task) =>
      rule.per + (rule.from === "end" ? task.endedAt : task.grantedAt);
    const amountOf = (task) => rule.cost ? task.cost * task.usedFraction : 1;
    const usedAt = (time) =>
      tasks.filter((task) =>
        countsFrom(task) <= time && time < countsUntil(task)
      )
        .reduce((sum, task) => sum + amountOf(task), 0);
    return tasks.map(countsFrom)
      .filter((time) => usedAt(time) > (rule.cost ?? rule.count))
      .map((time) =>
        `${usedAt(time)} at ${time} under ${JSON.stringify(rule)}`
      );
  }).concat(
    tasks.filter((task) =>
      !task.hadSlowLink && task.startedAt - task.grantedAt > MAX_GRANT_AGE_MS
    )
      .map((task) =>
        `A grant of ${task.grantedAt} was used at ${task.startedAt}`
      ),
  );
}

async function checkScenarios(t, { random, fixed }, options, check) {
  const { send } = await setUp(t, "ioredis");
  await send(["PING"]);
  const property = fc.asyncProperty(fc.noBias(random), async (scenario) => {
    await send(["SCRIPT", "FLUSH"]);
    const { startedTasks, reports } = await simulate(
      send,
      (simulation) => play(simulation, scenario, options),
    );
    check(findViolations(scenario.limits, startedTasks), reports);
  });
  const examples = fixed.map((scenario) => [scenario]);
  await fc.assert(property, { ...seededRuns(examples.length + 25), examples });
}

test("faults that lose no data break no limit, and are not taken for a loss", (t) =>
  checkScenarios(
    t,
    {
      random: scenarioWith(
        fc.oneof(networkFault, interruption),
        harmlessIncidents,
        8,
      ),
      fixed: FIXED_HARMLESS_SCENARIOS,
    },
    { lease: 30_000, outage: 3_000 },
    (violations, reports) => {
      assert.deepEqual(violations, []);
      assert.deepEqual(reports.filter((text) => /exceeded/.test(text)), []);
    },
  ));

test("no fault breaks a limit without a report to onError", (t) =>
  checkScenarios(
    t,
    {
      random: scenarioWith(networkFault, [
        fc.oneof(...harmlessIncidents),
        ...harmfulIncidents,
      ], 3),
      fixed: FIXED_HARMFUL_SCENARIOS,
    },
    { lease: 3_000, outage: 3_000 },
    (violations, reports) => {
      if (reports.some((text) => /exceeded/.test(text))) return;
      assert.deepEqual(violations, []);
    },
  ));

test("a resume that arrives late does not end a pause that directly followed another resume", async (t) => {
  const { send } = await setUp(t, "ioredis");
  await send(["PING"]);
  await simulate(send, async (simulation) => {
    const late = new SimulatedProcess(simulation, {});
    const other = new SimulatedProcess(simulation, {});
    for (const { api } of [late, other]) api.run(String);
    await simulation.advance(100);
    late.commandFaults.push({ kind: "failedRequest" });
    late.api.resume();
    await simulation.advance(50);
    other.api.resume();
    other.api.pause(5_000);
    let startedAt;
    other.api.run(() => startedAt = simulation.now);
    await simulation.advance(6_000);
    // The pause, the last denial, the last request and its grant each take 1 ms.
    assert.equal(startedAt, 5_154);
  });
});
