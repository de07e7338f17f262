// Runs the README's example, with a rate limit that is tracked but never reached.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { importBuild, IS_COMPARISON, OUR_NAME } from "../build_under_test.js";
import { mapValues, report, timeContenders } from "../measure.js";
import { path, RUNTIMES } from "../runtimes.js";

const { limiter, map, retry } = await importBuild("mod.js");

const CONCURRENCY = 5;
const ATTEMPT_TIMEOUT_MS = 5_000;
const ids = Array.from({ length: 300 }, (_, id) => id);
const { signal } = new AbortController();

const server = spawn(RUNTIMES.Node[0], [path("programs/user_server.js")]);
const port = Number(await once(server.stdout, "data"));
const api = limiter({
  limit: CONCURRENCY,
  rate: { count: 1e6, per: 1_000, from: "end" },
});

async function getJson(id, signal) {
  return await (await fetch(`http://127.0.0.1:${port}/${id}`, { signal }))
    .json();
}

async function getWithTimeout(id) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), ATTEMPT_TIMEOUT_MS);
  try {
    return await getJson(id, controller.signal);
  } finally {
    clearTimeout(timer);
  }
}

const withHandWrittenPool = (get) => async () => {
  const users = [];
  const remainingIds = ids.values();
  await Promise.all(Array.from({ length: CONCURRENCY }, async () => {
    for (const id of remainingIds) users[id] = await get(id);
  }));
  return users;
};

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
  (users) => ids.every((id) => users[id].id === id),
  { samples: 1, rounds: 48 },
);
server.kill();

const title = "The README's example against a loopback server";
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
