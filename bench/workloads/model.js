// A mock of a language model's API: streamed replies of varied length, under
// quotas of requests, tokens and open streams.
import Bottleneck from "bottleneck";
import PQueue from "p-queue";
import { limiter, retry, sleep } from "../../dist/mod.js";
import { serve } from "../jittery_server.js";
import { check, report } from "../measure.js";
import { StrictWindow } from "../strict_window.js";

const [REQUESTS, TOKENS, PER, STREAMS] = [150, 40_000, 3_000, 12];
const [CALLS, LONGEST, MEAN] = [500, 2_000, 440];
const per = PER + 100;

/** Mostly short, and the same for all. */
const lengthOf = (id) =>
  Math.ceil(50 + (LONGEST - 50) * (id * 0.618034 % 1) ** 4);

/** Starts a reply, and gives a promise of its length. */
async function open(url) {
  const response = await fetch(url);
  if (response.ok) {
    return { length: response.text().then(({ length }) => length) };
  }
  await response.body?.cancel();
  throw new Error("Refused");
}

const readWhole = async (url) => (await open(url)).length;

function pQueueAssuming(length) {
  const queue = new PQueue({
    concurrency: STREAMS,
    intervalCap: Math.floor(TOKENS / length),
    interval: per,
    strict: true,
  });
  return (url, urgent, onStart) =>
    queue.add(() => (onStart(), readWhole(url)), { priority: urgent ? 1 : 0 });
}

/** Each gives the function that makes one request. */
const CONTENDERS = {
  "@bide/async"() {
    const model = limiter({
      limit: STREAMS,
      rate: [{ count: REQUESTS, per }, { cost: TOKENS, per }],
    });
    return async (url, urgent, onStart) => {
      const reply = await model.run(async ({ place }) => {
        onStart();
        const reply = await open(url);
        place.holdUntil(reply.length.then(place.charge));
        return reply;
      }, { cost: LONGEST, priority: urgent ? 1 : 0 });
      return reply.length;
    };
  },
  // It has no costs, so a count has to stand for the tokens.
  "p-queue, set for the mean reply": () => pQueueAssuming(MEAN),
  "p-queue, set for the longest": () => pQueueAssuming(LONGEST),
  // Its weights count against `maxConcurrent` too, so that bounds the streams.
  "bottleneck, with refunds"() {
    const tokens = new Bottleneck({
      maxConcurrent: STREAMS * LONGEST,
      reservoir: TOKENS,
      reservoirRefreshAmount: TOKENS,
      reservoirRefreshInterval: PER + 250,
    });
    return (url, urgent, onStart) =>
      tokens.schedule(
        { weight: LONGEST, priority: urgent ? 0 : 5 },
        async () => {
          onStart();
          const length = await readWhole(url);
          await tokens.incrementReservoir(LONGEST - length);
          return length;
        },
      );
  },
};

async function measure(request, name) {
  const requests = new StrictWindow(REQUESTS, PER);
  const tokens = new StrictWindow(TOKENS, PER);
  let [streams, refusals, starts] = [0, 0, 0];
  const server = await serve(async ({ url }, response) => {
    const length = lengthOf(Number(url.slice(1)));
    if (streams >= STREAMS || !requests.fits(1) || !tokens.fits(length)) {
      refusals++;
      return response.writeHead(429).end();
    }
    streams++;
    requests.take(1);
    tokens.take(length);
    response.flushHeaders();
    await sleep(length / 5);
    streams--;
    response.end("x".repeat(length));
  });

  const call = (id, urgent, onStart) =>
    retry(() => request(`${server.url}/${id}`, urgent, onStart), {
      attempts: 3,
      wait: 200,
    }).then((length) => check(length === lengthOf(id), name), () => "lost");
  const batch = Array.from(
    { length: CALLS },
    (_, id) => call(id, false, () => starts++),
  );
  await sleep(2 * PER + 500);
  const [askedAt, startsBefore] = [performance.now(), starts];
  let wait, passedBy;
  const urgent = call(CALLS, true, () => {
    wait ??= performance.now() - askedAt;
    passedBy ??= starts - startsBefore;
  });
  const outcomes = await Promise.all([...batch, urgent]);
  server.close();
  return {
    "Refusals": refusals,
    "Calls lost": outcomes.filter((outcome) => outcome === "lost").length,
    "% of the tokens": tokens.percentUsed,
    "Urgent: ms waited": wait,
    "Urgent: passed by": passedBy,
  };
}

// All at once, as they mostly wait. Bottleneck's timer would not hold the process.
const alive = setInterval(() => {}, PER);
const rows = await Promise.all(
  Object.entries(CONTENDERS).map(async (
    [name, make],
  ) => [name, await measure(make(), name)]),
);
clearInterval(alive);

report({
  title: `${CALLS} streamed replies and an urgent one, under three quotas`,
  rows: Object.fromEntries(rows),
});
