import ky from "ky";
import PQueue from "p-queue";
import { importBuild, OUR_NAME } from "../build_under_test.js";
import {
  ATTEMPT_TIMEOUT_MS,
  CONCURRENCY,
  getWithTimeout,
  ids,
  isCorrect,
  server,
  urlOf,
  withHandWrittenPool,
} from "../loopback.js";
import { report, timeContenders } from "../measure.js";

const { limiter, retryingFetch } = await importBuild("mod.js");

const apiFetch = retryingFetch({
  limiter: limiter({ limit: CONCURRENCY }),
  attemptTimeout: ATTEMPT_TIMEOUT_MS,
});
const kyClient = ky.create({ timeout: ATTEMPT_TIMEOUT_MS });
const queue = new PQueue({ concurrency: CONCURRENCY });
const { signal } = new AbortController();

const allAtOnce = (get) => () => Promise.all(ids.map(get));

const values = await timeContenders(
  {
    [OUR_NAME]: allAtOnce(async (id) => (await apiFetch(urlOf(id))).json()),
    [`${OUR_NAME}, with a caller's signal`]: allAtOnce(async (id) =>
      (await apiFetch(urlOf(id), { signal })).json()
    ),
    "hand-written pool, with timeouts": withHandWrittenPool(getWithTimeout),
    "ky with p-queue": allAtOnce((id) =>
      queue.add(() => kyClient(urlOf(id)).json())
    ),
  },
  ids.length,
  isCorrect,
  { samples: 1, rounds: 160 },
);
server.kill();

report({
  chart: true,
  title:
    "`retryingFetch` against a loopback server, with a limit of 5 and a timeout",
  unit: "ns per request",
  values,
});
