import {
  handleAll,
  retry as retryPolicy,
  timeout,
  TimeoutStrategy,
  wrap,
} from "cockatiel";
import pMap from "p-map";
import pRetry from "p-retry";
import { importBuild, OUR_NAME, peers } from "../build_under_test.js";
import { report, timeContenders } from "../measure.js";

const { map, retry } = await importBuild("mod.js");

const LIMIT = 8;
const ATTEMPT_TIMEOUT_MS = 5_000;
const ids = Array.from({ length: 2_000 }, (_, id) => id);
const { signal } = new AbortController();
// deno-lint-ignore require-await
const get = async (id, signal) => signal.aborted || id;

const cockatielPolicy = wrap(
  retryPolicy(handleAll, { maxAttempts: 2 }),
  timeout(ATTEMPT_TIMEOUT_MS, {
    strategy: TimeoutStrategy.Aggressive,
    abortOnReturn: false,
  }),
);

// p-retry has no timeout for a single attempt.
async function getWithTimeout(id) {
  const controller = new AbortController();
  const abort = () => controller.abort();
  const timer = setTimeout(abort, ATTEMPT_TIMEOUT_MS);
  signal.addEventListener("abort", abort);
  try {
    return await get(id, controller.signal);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", abort);
  }
}

const withPMap = (task) => () =>
  pMap(ids, task, { concurrency: LIMIT, signal });

const values = await timeContenders(
  {
    [OUR_NAME]: () =>
      map(
        ids,
        (id, _index, { signal }) =>
          retry(({ signal }) => get(id, signal), {
            attempts: 3,
            attemptTimeout: ATTEMPT_TIMEOUT_MS,
            signal,
          }),
        { limit: LIMIT, signal },
      ),
    ...peers({
      "p-map, p-retry": withPMap((id) =>
        pRetry(() => getWithTimeout(id), { retries: 2, signal })
      ),
      "p-map, cockatiel": withPMap((id) =>
        cockatielPolicy.execute(({ signal }) => get(id, signal), signal)
      ),
    }),
  },
  ids.length,
  (results) => results.every((id, index) => id === index),
  { rounds: 15 },
);

report({
  title: "`map` around `retry`, with signals and `attemptTimeout`",
  unit: "ns per item",
  values,
});
