import async from "async";
import neoAsync from "neo-async";
import pMap from "p-map";
import { map } from "../../dist/mod.js";
import { race, report } from "../measure.js";

const LIMIT = 16;
const items = Array.from({ length: 100_000 }, (_, i) => i);
const isRight = (results) =>
  results.length === items.length && results.every((n, i) => n === i);

// deno-lint-ignore require-await
const work = async (item) => item;
const withCallback = (item, done) =>
  void work(item).then((value) => done(null, value), done);

async function byHand() {
  const results = new Array(items.length);
  let next = 0;
  await Promise.all(Array.from({ length: LIMIT }, async () => {
    while (next < items.length) {
      const index = next++;
      results[index] = await work(items[index]);
    }
  }));
  return results;
}

const values = await race(
  {
    "@bide/async": () => map(items, work, { limit: LIMIT }),
    "hand-written": byHand,
    "neo-async": () =>
      new Promise((resolve) =>
        neoAsync.mapLimit(
          items,
          LIMIT,
          withCallback,
          (_, results) => resolve(results),
        )
      ),
    "async": () => async.mapLimit(items, LIMIT, work),
    "p-map": () => pMap(items, work, { concurrency: LIMIT }),
  },
  items.length,
  isRight,
);

const reading = await race(
  {
    "@bide/async": () =>
      map(items, (item, _, { signal }) => work(signal.aborted || item), {
        limit: LIMIT,
      }),
    "neo-async, with a controller a task": () =>
      new Promise((resolve) =>
        neoAsync.mapLimit(
          items,
          LIMIT,
          (item, done) =>
            withCallback(new AbortController().signal.aborted || item, done),
          (_, results) => resolve(results),
        )
      ),
  },
  items.length,
  isRight,
  { rounds: 5 },
);

report(
  {
    title: "`map`: 100,000 async no-ops, limit 16",
    unit: "ns an item",
    values,
    chart: true,
  },
  {
    title: "The same, every task reading its signal",
    unit: "ns an item",
    values: reading,
  },
);
