// Long streams and long queues of deferred calls, each at two sizes.
import { pMapIterable } from "p-map";
import { importBuild, peers } from "../build_under_test.js";
import {
  assertCorrect,
  liveHeapBytes,
  report,
  timeContenders,
} from "../measure.js";
import { formatNumber } from "../tables.js";

const { defer, forEach, mapIterable } = await importBuild("mod.js");

const limit = 16;
// deno-lint-ignore require-await
const work = async (item) => item;

async function sum(stream) {
  let total = 0;
  for await (const item of stream) total += item;
  return total;
}

function* ones(count, beforeLastItem) {
  for (let i = 1; i < count; i++) yield 1;
  beforeLastItem?.();
  yield 1;
}

const STREAM_CONSUMERS = {
  async "`forEach`"(items) {
    let total = 0;
    await forEach(items, (item) => {
      total += item;
      return work(total);
    }, { limit });
    return total;
  },
  "`mapIterable`": (items) => sum(mapIterable(items, work, { limit })),
  ...peers({
    "p-map's `pMapIterable`": (items) =>
      sum(pMapIterable(items, work, { concurrency: limit })),
  }),
};

const streamTimes = {};
const streamHeaps = {};
for (const [name, consume] of Object.entries(STREAM_CONSUMERS)) {
  for (const count of [100_000, 1_000_000]) {
    const label = `${name}, ${formatNumber(count)} items`;
    const isCorrect = (total) => total === count;
    // The heap is measured first, which also warms the code up for timing.
    const recordHeap = () => streamHeaps[label] = liveHeapBytes() / 1000;
    assertCorrect(isCorrect(await consume(ones(count, recordHeap))), label);
    const contender = { [label]: () => consume(ones(count)) };
    Object.assign(
      streamTimes,
      await timeContenders(contender, count, isCorrect, { rounds: 4 }),
    );
  }
}

const replayTimes = {};
for (const [count, rounds] of [[10_000, 40], [100_000, 8]]) {
  const queueAndReplay = () => {
    const list = { length: 0, push: Array.prototype.push };
    const gate = defer(list, "push").until(false).is(true);
    for (let i = 0; i < count; i++) list.push(i);
    gate.flush();
    return list;
  };
  const contender = { [`${formatNumber(count)} calls`]: queueAndReplay };
  const isCorrect = ({ length }) => length === count;
  Object.assign(
    replayTimes,
    await timeContenders(contender, count, isCorrect, { rounds }),
  );
}

report(
  {
    title: "Items from a generator, limit 16: time",
    unit: "ns per item",
    values: streamTimes,
  },
  {
    title: "Items from a generator, limit 16: total live heap at the last item",
    unit: "kB",
    values: streamHeaps,
  },
  {
    title: "`defer`: queueing and replaying calls",
    unit: "ns per call",
    values: replayTimes,
  },
);
