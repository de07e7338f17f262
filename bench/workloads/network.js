// The README's example, with a rate that is counted but never reached.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { limiter, map, retry } from "../../dist/mod.js";
import { race, report } from "../measure.js";
import { path, RUNTIMES } from "../runtimes.js";

const [AT_ONCE, ATTEMPT_TIMEOUT] = [5, 5_000];
const ids = Array.from({ length: 300 }, (_, id) => id);
const { signal } = new AbortController();

const server = spawn(RUNTIMES.Node[0], [path("programs/user_server.js")]);
const port = Number(await once(server.stdout, "data"));
const api = limiter({
  limit: AT_ONCE,
  rate: { count: 1e6, per: 1_000, from: "end" },
});

async function getJson(id, signal) {
  return await (await fetch(`http://127.0.0.1:${port}/${id}`, { signal }))
    .json();
}

async function getInTime(id) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), ATTEMPT_TIMEOUT);
  try {
    return await getJson(id, controller.signal);
  } finally {
    clearTimeout(timer);
  }
}

const inPool = (get) => async () => {
  const users = [];
  const rest = ids.values();
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    for (const id of rest) users[id] = await get(id);
  }));
  return users;
};

const values = await race(
  {
    "@bide/async": () =>
      map(
        ids,
        (id, _index, { signal }) =>
          retry(({ signal }) => getJson(id, signal), {
            limiter: api,
            attempts: 3,
            attemptTimeout: ATTEMPT_TIMEOUT,
            signal,
          }),
        { limit: 8, signal },
      ),
    "hand-written pool, bare `fetch`": inPool(getJson),
    "the same, with a timeout each": inPool(getInTime),
  },
  ids.length,
  (users) => ids.every((id) => users[id].id === id),
  { rounds: 30 },
);
server.kill();

report({
  title: "The README's example against a loopback server",
  unit: "ns a request",
  values,
});
