// One crowd of waiters, in a process of its own: some contenders leave timers
// behind that would weigh on the next.
import { setMaxListeners } from "node:events";
import process from "node:process";
import pWaitFor from "p-wait-for";
import untilPromise from "until-promise";
import { until } from "../../dist/mod.js";
import { check, liveHeap } from "../measure.js";

const POLLS = 10;
const wait = 20;
const duration = 600_000;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function byHand(fn) {
  const deadline = Date.now() + duration;
  while (!await fn()) {
    if (Date.now() > deadline) throw new Error("Timed out");
    await sleep(wait);
  }
}

const CONTENDERS = {
  "@bide/async": (fn, signal) => until(fn, Boolean, { wait, duration, signal }),
  "hand-written": byHand,
  "until-promise": (fn) =>
    (untilPromise.default ?? untilPromise)(fn, Boolean, { wait, duration }),
  "p-wait-for": (fn, signal) =>
    pWaitFor(fn, { interval: wait, timeout: duration, signal }),
};

/** Heap is read while all wait after their first poll; CPU covers the rest too. */
async function crowd(name, count, signal) {
  let polls = 0;
  const conditions = Array.from({ length: count }, () => {
    let left = POLLS;
    // deno-lint-ignore require-await
    return async () => (polls++, --left === 0);
  });
  const heapBefore = liveHeap();
  const cpuBefore = cpuTime();
  const waiters = conditions.map((fn) => CONTENDERS[name](fn, signal));
  for (let turn = 0; turn < 20; turn++) await null;
  const pausedAt = cpuTime();
  const heap = (liveHeap() - heapBefore) / count;
  const pause = cpuTime() - pausedAt;
  await Promise.all(waiters);
  check(polls === count * POLLS, name);
  return { heap, cpu: (cpuTime() - cpuBefore - pause) / polls };
}

function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) * 1000;
}

const [name, count, shared] = process.argv.slice(2);
const signal = shared && new AbortController().signal;
if (signal) setMaxListeners(1e6, signal);
await crowd(name, 2_000, signal);
console.log(JSON.stringify(await crowd(name, Number(count), signal)));
process.exit();
