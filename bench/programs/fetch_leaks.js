// Prints what remains after many calls of `retryingFetch`, and the memory that a
// large body takes. Its argument is the origin of tests/fetch/scripted_server.js.
import { getEventListeners } from "node:events";
import process from "node:process";
import { importBuild } from "../build_under_test.js";
import { liveHeapBytes } from "../measure.js";

const { limiter, retryingFetch, sleep, times } = await importBuild("mod.js");

const origin = process.argv[2];
const { signal } = new AbortController();
const stepsUrl = (id, ...steps) =>
  `${origin}/play/${id}?steps=${
    JSON.stringify(steps.map((step) => ({ keepAlive: true, ...step })))
  }`;

const options = {
  limiter: limiter({ limit: 10 }),
  attemptTimeout: 30_000,
  wait: 1,
};
const fetches = [
  retryingFetch(options),
  retryingFetch({ ...options, bodyTimeout: 30_000 }),
];

/** A third of the calls fail twice, and the body of every tenth is never read. */
const makeCalls = (count) =>
  times(count, async (index) => {
    const failures = index % 3
      ? []
      : [{ status: 503, does: "stall" }, { does: "reset" }];
    const response = await fetches[index % 2](
      stepsUrl(Math.random(), ...failures, { body: "text" }),
      { signal },
    );
    if (index % 20 > 1) await response.text();
  }, { limit: 50 });

async function settledHeapBytes() {
  for (let round = 0; round < 10; round++) {
    liveHeapBytes();
    await sleep(50);
  }
  return liveHeapBytes();
}

await makeCalls(5_000);
const heapBefore = await settledHeapBytes();
await makeCalls(20_000);
const heapGrowth = await settledHeapBytes() - heapBefore;
const openResponses = await (await fetch(`${origin}/open`)).json();

const rssBefore = process.memoryUsage.rss();
let peakRss = rssBefore;
let byteCount = 0;
const { body } = await fetches[1](
  stepsUrl("large", { does: "flood", megabytes: 1_024 }),
);
for await (const { length } of body) {
  byteCount += length;
  peakRss = Math.max(peakRss, process.memoryUsage.rss());
}
if (byteCount !== 2 ** 30) throw new Error(`Only ${byteCount} bytes arrived`);

console.log(JSON.stringify({
  "Heap growth after 20,000 calls, in kB": Math.max(heapGrowth, 0) / 1_000,
  "Listeners left on their signal": getEventListeners(signal, "abort").length,
  "Responses left open": openResponses,
  "Memory growth while 1 GiB streams, in MB": (peakRss - rssBefore) / 1e6,
}));
