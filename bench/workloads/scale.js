import { pMapIterable } from "p-map";
import { defer, forEach, mapIterable } from "../../dist/mod.js";
import { check, liveHeap, race, report } from "../measure.js";

const limit = 16;
// deno-lint-ignore require-await
const work = async (item) => item;

async function sum(stream) {
  let total = 0;
  for await (const item of stream) total += item;
  return total;
}

function* ones(count, atLastItem) {
  for (let i = 1; i < count; i++) yield 1;
  atLastItem?.();
  yield 1;
}

const STREAMS = {
  async "`forEach`"(items) {
    let total = 0;
    await forEach(items, (item) => work(total += item), { limit });
    return total;
  },
  "`mapIterable`": (items) => sum(mapIterable(items, work, { limit })),
  "p-map's `pMapIterable`": (items) =>
    sum(pMapIterable(items, work, { concurrency: limit })),
};

const time = {};
const heap = {};
for (const [name, consume] of Object.entries(STREAMS)) {
  for (const millions of name.startsWith("p-map") ? [1] : [1, 10]) {
    const label = `${name}, ${millions} million`;
    const count = millions * 1e6;
    const isRight = (total) => total === count;
    const options = { rounds: 1, samples: 3 };
    Object.assign(
      time,
      await race(
        { [label]: () => consume(ones(count)) },
        count,
        isRight,
        options,
      ),
    );
    check(
      isRight(
        await consume(ones(count, () => heap[label] = liveHeap() / 1000)),
      ),
      label,
    );
  }
}

const replay = {};
for (const count of [10_000, 100_000]) {
  const holdAndReplay = () => {
    const list = { length: 0, push: Array.prototype.push };
    const gate = defer(list, "push").until(false).is(true);
    for (let i = 0; i < count; i++) list.push(i);
    gate.flush();
    return list;
  };
  const label = `${count.toLocaleString("en")} calls`;
  Object.assign(
    replay,
    await race(
      { [label]: holdAndReplay },
      count,
      ({ length }) => length === count,
    ),
  );
}

report(
  {
    title: "Generated items, limit 16: time",
    unit: "ns an item",
    values: time,
  },
  {
    title: "The same: the whole live heap at the last item",
    unit: "kB",
    values: heap,
  },
  {
    title: "`defer`: holding and replaying",
    unit: "ns a call",
    values: replay,
  },
);
