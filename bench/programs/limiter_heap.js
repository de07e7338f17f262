// What a limiter keeps of recent starts, in a process of its own.
import { AsyncLocalStorage } from "node:async_hooks";
import process from "node:process";
import { limiter, sleep } from "../../dist/mod.js";
import { liveHeap } from "../measure.js";

const api = limiter({ rate: { count: 1e6, per: 3_600_000 } });
const storage = new AsyncLocalStorage();
const [count, start] = process.argv[2] === "starts"
  ? [500_000, () => api.run(String)]
  : [500, () => storage.run(Array(10_000).fill(0.5), api.run, String)];

const before = liveHeap();
for (let i = 0; i < count; i++) await start();
await sleep(0);
console.log(JSON.stringify({ heap: (liveHeap() - before) / 1000 }));
api.cancel();
