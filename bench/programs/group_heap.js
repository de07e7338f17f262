// Uses many keys of a group once each, and prints the heap that it retains.
import { importBuild } from "../build_under_test.js";
import { liveHeapBytes } from "../measure.js";

const { limiter, limiterGroup, until } = await importBuild("mod.js");

async function useKeys(count, idleTimeout) {
  const group = limiterGroup(
    () => limiter({ limit: 2, rate: { count: 5, per: 100 } }),
    { idleTimeout },
  );
  for (let key = 0; key < count; key++) await group.get(key).run(String);
  const busyHeap = liveHeapBytes();
  await until(() => group.size === 0, { wait: 100 });
  return { group, busyHeap };
}

const heapBefore = liveHeapBytes();
const { group, busyHeap } = await useKeys(200_000, 500);
console.log(JSON.stringify({
  busy: (busyHeap - heapBefore) / 1000,
  idle: (liveHeapBytes() - heapBefore) / 1000,
}));
group.cancel();
