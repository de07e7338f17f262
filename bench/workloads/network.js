// Runs `map`, `retry` and a limiter together, with a rate limit that is tracked but never reached.
import { importBuild, IS_COMPARISON, OUR_NAME } from "../build_under_test.js";
import { mapValues, report, timeContenders } from "../measure.js";
import {
  ATTEMPT_TIMEOUT_MS,
  CONCURRENCY,
  getJson,
  getWithTimeout,
  ids,
  isCorrect,
  server,
  withHandWrittenPool,
} from "../loopback.js";

const { limiter, map, retry } = await importBuild("mod.js");

const { signal } = new AbortController();

const api = limiter({
  limit: CONCURRENCY,
  rate: { count: 1e6, per: 1_000, from: "end" },
});

const values = await timeContenders(
  {
    [OUR_NAME]: () =>
      map(
        ids,
        (id, _index, { signal }) =>
          retry(({ signal }) => getJson(id, signal), {
            limiter: api,
            attempts: 3,
            attemptTimeout: ATTEMPT_TIMEOUT_MS,
            signal,
          }),
        { limit: 8, signal },
      ),
    "hand-written pool, bare `fetch`": withHandWrittenPool(getJson),
    "hand-written pool, with timeouts": withHandWrittenPool(getWithTimeout),
  },
  ids.length,
  isCorrect,
  { samples: 1, rounds: 48 },
);
server.kill();

const title = "`map`, `retry` and a limiter against a loopback server";
const unit = "ns per request";

if (IS_COMPARISON) {
  const { [OUR_NAME]: ourTime, ...poolTimes } = values;
  report({ title, unit, values: { [OUR_NAME]: ourTime } }, {
    title: `${title}, relative to a pool in the same process`,
    unit: "times as long",
    values: mapValues(poolTimes, (poolTime) => ourTime / poolTime),
    decimals: 2,
  });
} else {
  report({ title, unit, values });
}
