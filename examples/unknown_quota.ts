// `npm run demo:quota`: a client finds a quota that it was never told.
import { times } from "@bide/async";
import { listen } from "./listen.ts";
import { pacedFetch } from "./paced_fetch.ts";

const [PER_SECOND, CALLS] = [30, 150];

const accepted: number[] = [];
let refusals = 0;
const server = await listen((_, response) => {
  const now = performance.now();
  const isFull = now - (accepted.at(-PER_SECOND) ?? -Infinity) < 1_000;
  if (isFull) refusals++;
  else accepted.push(now);
  response.writeHead(isFull ? 429 : 204).end();
});

const get = pacedFetch();
await times(CALLS, () => get(server.url)).finally(server.close);
const seconds = (accepted.at(-1)! - accepted[0]!) / 1_000;
console.log(
  `${accepted.length} of ${CALLS} calls in ${
    seconds.toFixed(1)
  } s, with ${refusals} refusals, at a quota of ${PER_SECOND} a second`,
);
