// Repeats one action on a limiter, and prints how many kB of heap it retains.
import { AsyncLocalStorage } from "node:async_hooks";
import process from "node:process";
import { importBuild } from "../build_under_test.js";
import { liveHeapBytes } from "../measure.js";

const { limiter, sleep } = await importBuild("mod.js");
const { action, count } = JSON.parse(process.argv[2]);

const api = limiter({ rate: { count: 1e6, per: 3_600_000 } });
const storage = new AsyncLocalStorage();
const ACTIONS = {
  run: () => api.run(String),
  runInLargeContext: () =>
    storage.run(Array(10_000).fill(0.5), api.run, String),
  pause: () => api.pause(60_000),
};

const heapBefore = liveHeapBytes();
for (let i = 0; i < count; i++) await ACTIONS[action]();
await sleep(0);
console.log(JSON.stringify({ heap: (liveHeapBytes() - heapBefore) / 1000 }));
api.cancel();
