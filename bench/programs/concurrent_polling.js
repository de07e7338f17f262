// Measures many concurrent polling calls. Each contender needs a new process,
// because some leave timers behind that would slow down the next one.
import { setMaxListeners } from "node:events";
import process from "node:process";
import pWaitFor from "p-wait-for";
import untilPromise from "until-promise";
import { importBuild, OUR_NAME } from "../build_under_test.js";
import { assertCorrect, liveHeapBytes } from "../measure.js";

const { until } = await importBuild("mod.js");

const POLLS_PER_CALL = 10;
const wait = 20;
const duration = 600_000;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function pollByHand(fn) {
  const deadline = Date.now() + duration;
  while (!await fn()) {
    if (Date.now() > deadline) throw new Error("Timed out");
    await sleep(wait);
  }
}

const CONTENDERS = {
  [OUR_NAME]: (fn, signal) => until(fn, Boolean, { wait, duration, signal }),
  "hand-written": pollByHand,
  "until-promise": (fn) =>
    (untilPromise.default ?? untilPromise)(fn, Boolean, { wait, duration }),
  "p-wait-for": (fn, signal) =>
    pWaitFor(fn, { interval: wait, timeout: duration, signal }),
};

/** The heap is read after every call's first poll. The CPU time excludes that reading. */
async function measurePolling(name, count, signal) {
  let polls = 0;
  const conditions = Array.from({ length: count }, () => {
    let pollsLeft = POLLS_PER_CALL;
    // deno-lint-ignore require-await
    return async () => {
      polls++;
      pollsLeft--;
      return pollsLeft === 0;
    };
  });
  const heapBefore = liveHeapBytes();
  const cpuBefore = cpuTimeNs();
  const calls = conditions.map((fn) => CONTENDERS[name](fn, signal));
  for (let turn = 0; turn < 20; turn++) await null;
  const cpuBeforeHeapReading = cpuTimeNs();
  const heap = (liveHeapBytes() - heapBefore) / count;
  const heapReadingCpu = cpuTimeNs() - cpuBeforeHeapReading;
  await Promise.all(calls);
  assertCorrect(polls === count * POLLS_PER_CALL, name);
  return { heap, cpu: (cpuTimeNs() - cpuBefore - heapReadingCpu) / polls };
}

function cpuTimeNs() {
  const { user, system } = process.cpuUsage();
  return (user + system) * 1000;
}

const { contender, count, sharesSignal } = JSON.parse(process.argv[2]);
const signal = sharesSignal ? new AbortController().signal : undefined;
if (signal) setMaxListeners(1e6, signal);
await measurePolling(contender, 2_000, signal);
console.log(JSON.stringify(await measurePolling(contender, count, signal)));
process.exit();
