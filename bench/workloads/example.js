import {
  handleAll,
  retry as retryPolicy,
  timeout,
  TimeoutStrategy,
  wrap,
} from "cockatiel";
import pMap from "p-map";
import pRetry from "p-retry";
import { map, retry } from "../../dist/mod.js";
import { race, report } from "../measure.js";

const LIMIT = 8;
const ATTEMPT_TIMEOUT = 5_000;
const ids = Array.from({ length: 2_000 }, (_, id) => id);
const { signal } = new AbortController();
// deno-lint-ignore require-await
const get = async (id, signal) => signal.aborted || id;

const policy = wrap(
  retryPolicy(handleAll, { maxAttempts: 2 }),
  timeout(ATTEMPT_TIMEOUT, {
    strategy: TimeoutStrategy.Aggressive,
    abortOnReturn: false,
  }),
);

// p-retry has no timeout for one attempt.
async function getInTime(id) {
  const controller = new AbortController();
  const abort = () => controller.abort();
  const timer = setTimeout(abort, ATTEMPT_TIMEOUT);
  signal.addEventListener("abort", abort);
  try {
    return await get(id, controller.signal);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", abort);
  }
}

const onPMap = (task) => () => pMap(ids, task, { concurrency: LIMIT, signal });

const values = await race(
  {
    "@bide/async": () =>
      map(
        ids,
        (id, _index, { signal }) =>
          retry(({ signal }) => get(id, signal), {
            attempts: 3,
            attemptTimeout: ATTEMPT_TIMEOUT,
            signal,
          }),
        { limit: LIMIT, signal },
      ),
    "p-map, p-retry": onPMap((id) =>
      pRetry(() => getInTime(id), { retries: 2, signal })
    ),
    "p-map, cockatiel": onPMap((id) =>
      policy.execute(({ signal }) => get(id, signal), signal)
    ),
  },
  ids.length,
  (results) => results.every((id, index) => id === index),
  { rounds: 15 },
);

report({
  title: "`map` around `retry`, with signals and `attemptTimeout`",
  unit: "ns an item",
  values,
  chart: true,
});
