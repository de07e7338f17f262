import process from "node:process";
import { measure } from "mitata";
import { IS_COMPARISON } from "./build_under_test.js";

const collectGarbage = globalThis.Bun ? () => Bun.gc(true) : globalThis.gc;
const bunHeapSize = globalThis.Bun && (await import("bun:jsc")).heapSize;

/** Forces a garbage collection, and returns the size of the heap in bytes. */
export function liveHeapBytes() {
  collectGarbage();
  return globalThis.Bun ? bunHeapSize() : process.memoryUsage().heapUsed;
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function assertCorrect(isCorrect, contenderName) {
  if (!isCorrect) throw new Error(`${contenderName} gave a wrong result`);
}

/**
 * Returns each contender's median time for one operation, in nanoseconds. They take
 * short turns, so that a slow period of the machine affects them all. The order
 * is random, so that none always pays for collecting the same other's garbage.
 */
export async function timeContenders(
  contenders,
  operationsPerCall,
  isCorrect,
  { samples = 2, rounds = 40 } = {},
) {
  const times = mapValues(contenders, () => []);
  // A comparison repeats the whole process, so each process runs fewer rounds.
  const roundCount = IS_COMPARISON ? Math.ceil(rounds / 4) : rounds;
  for (let round = 0; round < roundCount; round++) {
    for (const [name, run] of shuffled(Object.entries(contenders))) {
      let result;
      const stats = await measure(async () => {
        result = await run();
      }, {
        min_samples: samples,
        min_cpu_time: 15e6,
        warmup_samples: 0,
        batch_threshold: 0,
        // A forced collection would make V8 discard optimised code on each turn.
        gc: false,
      });
      assertCorrect(isCorrect(result), name);
      times[name].push(...stats.samples);
    }
  }
  return mapValues(times, (all) => median(all) / operationsPerCall);
}

/** Like `timeContenders`, for contenders that run a whole process. Returns ms. */
export function timeProcesses(contenders, isCorrect, rounds) {
  const times = mapValues(contenders, () => []);
  for (let round = 0; round < (IS_COMPARISON ? 1 : rounds); round++) {
    for (const [name, run] of shuffled(Object.entries(contenders))) {
      const startedAt = performance.now();
      const result = run();
      times[name].push(performance.now() - startedAt);
      assertCorrect(isCorrect(result), name);
    }
  }
  return mapValues(times, median);
}

function shuffled(items) {
  return items
    .map((item) => ({ item, rank: Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}

export function mapValues(object, transform) {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, transform(value)]),
  );
}

/**
 * Prints a workload's tables for run.js and compare.js. Each has a `title`, and
 * either `rows`, with several figures in each, or a `unit` and `values`, with one
 * number for each row. A table with `inManual` goes into docs/performance.md.
 * Only `values` are compared. Such a table may also have:
 *
 * - `chart`: it is in docs/performance.md, and drawn in docs/performance.svg.
 * - `ratios: false`: its rows are not divided by the first one.
 * - `decimals`: how many decimal places are shown.
 * - `higherIsBetter`: a comparison inverts its ratios.
 * - `noise`: a comparison does not mark a difference of up to this many units.
 */
export function report(...tables) {
  console.log(JSON.stringify(tables));
}

/** Returns a contender that awaits `call` in sequence, and sums its results. */
export const sumOfCalls = (count, call) => async () => {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += await call();
  return sum;
};
