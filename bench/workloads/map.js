import async from "async";
import neoAsync from "neo-async";
import pMap from "p-map";
import { importBuild, OUR_NAME, peers } from "../build_under_test.js";
import { report, timeContenders } from "../measure.js";

const { map } = await importBuild("mod.js");

const LIMIT = 16;
const items = Array.from({ length: 100_000 }, (_, i) => i);
const isCorrect = (results) =>
  results.length === items.length && results.every((n, i) => n === i);

// deno-lint-ignore require-await
const work = async (item) => item;
const workWithCallback = (item, done) =>
  void work(item).then((value) => done(null, value), done);

async function handWrittenPool() {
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

const values = await timeContenders(
  {
    [OUR_NAME]: () => map(items, work, { limit: LIMIT }),
    ...peers({
      "hand-written": handWrittenPool,
      "neo-async": () =>
        new Promise((resolve) =>
          neoAsync.mapLimit(
            items,
            LIMIT,
            workWithCallback,
            (_, results) => resolve(results),
          )
        ),
      "async": () => async.mapLimit(items, LIMIT, work),
      "p-map": () => pMap(items, work, { concurrency: LIMIT }),
    }),
  },
  items.length,
  isCorrect,
);

const valuesReadingSignal = await timeContenders(
  {
    [OUR_NAME]: () =>
      map(items, (item, _, { signal }) => work(signal.aborted || item), {
        limit: LIMIT,
      }),
    ...peers({
      "neo-async, with a controller per task": () =>
        new Promise((resolve) =>
          neoAsync.mapLimit(
            items,
            LIMIT,
            (item, done) =>
              workWithCallback(
                new AbortController().signal.aborted || item,
                done,
              ),
            (_, results) => resolve(results),
          )
        ),
    }),
  },
  items.length,
  isCorrect,
  { rounds: 5 },
);

report(
  {
    title: "`map`: 100,000 async no-ops, limit 16",
    unit: "ns per item",
    values,
    chart: true,
  },
  {
    title: "`map`: the same, with every task reading its signal",
    unit: "ns per item",
    values: valuesReadingSignal,
  },
);
