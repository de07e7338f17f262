import process from "node:process";
import { measure } from "mitata";

const collectGarbage = globalThis.Bun ? () => Bun.gc(true) : globalThis.gc;

export function liveHeap() {
  collectGarbage();
  return globalThis.Bun ? bunHeap() : process.memoryUsage().heapUsed;
}

const bunHeap = globalThis.Bun && (await import("bun:jsc")).heapSize;

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function check(holds, name) {
  if (!holds) throw new Error(`${name} gave a wrong result`);
}

/**
 * The median nanoseconds of one of `units`, for each contender. They take
 * short turns, so that a slow spell of the machine hits all of them, in an order
 * that changes, so that none always pays for the garbage of the same other.
 */
export async function race(
  contenders,
  units,
  isRight,
  { samples = 2, rounds = 40 } = {},
) {
  const times = mapValues(contenders, () => []);
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of shuffled(Object.entries(contenders))) {
      let result;
      const stats = await measure(async () => void (result = await run()), {
        min_samples: samples,
        min_cpu_time: 15e6,
        warmup_samples: 0,
        batch_threshold: 0,
        // A forced collection makes V8 throw optimised code away at each turn.
        gc: false,
      });
      check(isRight(result), name);
      times[name].push(...stats.samples);
    }
  }
  return mapValues(times, (all) => median(all) / units);
}

/** `race` for whole processes, which have nothing to warm up. In milliseconds. */
export function raceProcesses(contenders, isRight, rounds) {
  const times = mapValues(contenders, () => []);
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of shuffled(Object.entries(contenders))) {
      const startedAt = performance.now();
      const result = run();
      times[name].push(performance.now() - startedAt);
      check(isRight(result), name);
    }
  }
  return mapValues(times, median);
}

function shuffled(list) {
  return list.map((one) => [Math.random(), one]).sort(([a], [b]) => a - b).map((
    [, one],
  ) => one);
}

export function mapValues(object, change) {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, change(value)]),
  );
}

/** Hands tables of `{ title, unit, values }` to run.js. */
export function report(...tables) {
  console.log(JSON.stringify(tables));
}

/** Makes a contender that awaits `call` in turn, and adds up its results. */
export const repeat = (count, call) => async () => {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += await call();
  return sum;
};
