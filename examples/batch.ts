import { type Items, mapIterable, retry } from "@bide/async";

export async function runBatch<T>(
  items: Items<T>,
  work: (item: T, signal: AbortSignal) => unknown,
) {
  const failures: { item: T; error: unknown }[] = [];
  let finished = 0;
  const tasks = mapIterable(items, async (item, _index, { signal }) => {
    await retry(({ signal }) => work(item, signal), { attempts: 3, signal })
      .catch((error) => failures.push({ item, error }));
  }, { limit: 20, ordered: false });
  try {
    for await (const _ of tasks) finished++;
    return { finished, failures };
  } catch (inputError) {
    return { finished, failures, inputError };
  }
}
