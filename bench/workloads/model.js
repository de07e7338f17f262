// A mock of a language model's API. It streams replies of varied length, and has
// quotas for requests, tokens and open streams. The client knows only a reply's
// maximum length, and a call fails after three 429s. bottleneck can match us only
// by refunding unused tokens by hand, as `charge` does.
import Bottleneck from "bottleneck";
import PQueue from "p-queue";
import { importBuild, OUR_NAME } from "../build_under_test.js";
import { serve } from "../jittery_server.js";
import { withSmallestSafeMargin } from "../margin.js";
import { assertCorrect, report } from "../measure.js";
import { StrictWindow } from "../strict_window.js";

const { limiter, retry, sleep } = await importBuild("mod.js");

const REQUEST_QUOTA = 150;
const TOKEN_QUOTA = 40_000;
const WINDOW_MS = 3_000;
const MAX_STREAMS = 12;
const CALL_COUNT = 500;
const MAX_REPLY_TOKENS = 2_000;
const MEAN_REPLY_TOKENS = 440;
const MARGINS_MS = [0, 50, 100, 250, 500];

/** Most replies are short. Every contender gets the same sequence of lengths. */
const replyTokensFor = (id) =>
  Math.ceil(50 + (MAX_REPLY_TOKENS - 50) * (id * 0.618034 % 1) ** 4);

/** Resolves when the reply starts. Its `tokens` resolves when the reply ends. */
async function openStream(url) {
  const response = await fetch(url);
  if (response.ok) {
    return { tokens: response.text().then(({ length }) => length) };
  }
  await response.body?.cancel();
  throw new Error(`HTTP ${response.status}`);
}

const readWholeReply = async (url) => (await openStream(url)).tokens;

/** p-queue has no costs, so it counts requests of an assumed length. */
const pQueueAssuming = (tokensPerReply) => (interval) => {
  const queue = new PQueue({
    concurrency: MAX_STREAMS,
    intervalCap: Math.floor(TOKEN_QUOTA / tokensPerReply),
    interval,
    strict: true,
  });
  return (url, { priority, onStart }) =>
    queue.add(() => {
      onStart();
      return readWholeReply(url);
    }, { priority });
};

/** Each takes the length of its window, and returns the function that sends a request. */
const CONTENDERS = {
  [OUR_NAME](per) {
    const model = limiter({
      limit: MAX_STREAMS,
      rate: [{ count: REQUEST_QUOTA, per }, { cost: TOKEN_QUOTA, per }],
    });
    return async (url, { priority, onStart }) => {
      const reply = await model.run(async ({ place }) => {
        onStart();
        const reply = await openStream(url);
        place.holdUntil(reply.tokens.then(place.charge));
        return reply;
      }, { cost: MAX_REPLY_TOKENS, priority });
      return reply.tokens;
    };
  },
  "p-queue, set for the mean reply": pQueueAssuming(MEAN_REPLY_TOKENS),
  "p-queue, set for the longest reply": pQueueAssuming(MAX_REPLY_TOKENS),
  "bottleneck, with refunds"(windowMs) {
    const bottleneck = new Bottleneck({
      // Weights also count toward `maxConcurrent`, so this limits the streams.
      maxConcurrent: MAX_STREAMS * MAX_REPLY_TOKENS,
      reservoir: TOKEN_QUOTA,
      reservoirRefreshAmount: TOKEN_QUOTA,
      reservoirRefreshInterval: windowMs,
    });
    return (url, { priority, onStart }) =>
      bottleneck.schedule(
        // In bottleneck, a lower number starts sooner.
        { weight: MAX_REPLY_TOKENS, priority: 5 - priority },
        async () => {
          onStart();
          const tokens = await readWholeReply(url);
          await bottleneck.incrementReservoir(MAX_REPLY_TOKENS - tokens);
          return tokens;
        },
      );
  },
};

async function sendBatch(send, name) {
  const requestWindow = new StrictWindow(REQUEST_QUOTA, WINDOW_MS);
  const tokenWindow = new StrictWindow(TOKEN_QUOTA, WINDOW_MS);
  let openStreams = 0;
  let count429 = 0;
  const server = await serve(async ({ url }, response) => {
    const tokens = replyTokensFor(Number(url.slice(1)));
    const isWithinQuotas = openStreams < MAX_STREAMS && requestWindow.fits(1) &&
      tokenWindow.fits(tokens);
    if (!isWithinQuotas) {
      count429++;
      return response.writeHead(429).end();
    }
    openStreams++;
    requestWindow.take(1);
    tokenWindow.take(tokens);
    response.flushHeaders();
    await sleep(tokens / 5);
    openStreams--;
    response.end("x".repeat(tokens));
  });

  const call = (id, options) =>
    retry(() => send(`${server.url}/${id}`, options), {
      attempts: 3,
      wait: 200,
    })
      .then(
        (tokens) => assertCorrect(tokens === replyTokensFor(id), name),
        () => "failed",
      );
  let startCount = 0;
  const batch = Array.from(
    { length: CALL_COUNT },
    (_, id) => call(id, { priority: 0, onStart: () => startCount++ }),
  );

  await sleep(2 * WINDOW_MS + 500);
  const queuedAt = performance.now();
  const startCountBefore = startCount;
  let urgentWaitMs, overtakenBy;
  const urgentCall = call(CALL_COUNT, {
    priority: 1,
    onStart() {
      urgentWaitMs ??= performance.now() - queuedAt;
      overtakenBy ??= startCount - startCountBefore;
    },
  });
  const outcomes = await Promise.all([...batch, urgentCall]);
  server.close();
  return {
    "429s": count429,
    "Failed calls": outcomes.filter((outcome) => outcome === "failed").length,
    "% of the token quota": tokenWindow.percentUsed,
    "Urgent call: ms queued": urgentWaitMs,
    "Urgent call: overtaken by": overtakenBy,
  };
}

// Bottleneck's timer does not keep the process alive.
const keepAlive = setInterval(() => {}, WINDOW_MS);
// The contenders are mostly idle, so they run concurrently, with staggered starts.
const rows = await Promise.all(
  Object.entries(CONTENDERS).map(async ([name, create], index, all) => {
    await sleep(index * WINDOW_MS / all.length);
    const row = await withSmallestSafeMargin(
      MARGINS_MS,
      (marginMs) => sendBatch(create(WINDOW_MS + marginMs), name),
    );
    return [name, row];
  }),
);
clearInterval(keepAlive);

report({
  title:
    `${CALL_COUNT} streamed replies and one urgent call, under three quotas`,
  rows: Object.fromEntries(rows),
});
