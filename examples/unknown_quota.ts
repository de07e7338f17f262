// `npm run demo:quota`: a client adapts its rate to a quota that it does not know.
import { times } from "@bide/async";
import { listen } from "./listen.ts";
import { pacedFetch } from "./paced_fetch.ts";

const PER_SECOND = 30;
const CALLS = 150;

const acceptedTimes: number[] = [];
let rateLimitedCount = 0;
const server = await listen((_, response) => {
  const now = performance.now();
  const isFull = now - (acceptedTimes.at(-PER_SECOND) ?? -Infinity) < 1_000;
  if (isFull) rateLimitedCount++;
  else acceptedTimes.push(now);
  response.writeHead(isFull ? 429 : 204).end();
});

const get = pacedFetch();
const startedAt = performance.now();
await times(CALLS, () => get(server.url)).finally(server.close);
const seconds = (performance.now() - startedAt) / 1_000;
console.log(
  `${acceptedTimes.length} of ${CALLS} calls in ${
    seconds.toFixed(1)
  } s, with ${rateLimitedCount} 429s, at a quota of ${PER_SECOND} a second`,
);
