import { once } from "node:events";
import { createServer } from "node:http";
import Bottleneck from "bottleneck";
import PQueue from "p-queue";
import pThrottle from "p-throttle";
import { limiter } from "../../dist/mod.js";
import { check, mapValues, report } from "../measure.js";

const [COUNT, PER, REQUESTS, JITTER] = [20, 1_000, 160, 20];

/** Each in its strictest setting. Gives the function that runs one task. */
const CONTENDERS = {
  "@bide/async": () =>
    limiter({ rate: { count: COUNT, per: PER, from: "end" } }).run,
  "p-queue"() {
    const queue = new PQueue({
      intervalCap: COUNT,
      interval: PER,
      strict: true,
    });
    return (task) => queue.add(task);
  },
  bottleneck() {
    const spacer = new Bottleneck({ minTime: PER / COUNT });
    return (task) => spacer.schedule(task);
  },
  "p-throttle": () =>
    pThrottle({ limit: COUNT, interval: PER, strict: true })((task) => task()),
};

async function measure(run, name) {
  const arrivals = [];
  const accepted = [];
  function arrive(response) {
    const now = performance.now();
    const full = now - (accepted.at(-COUNT) ?? -Infinity) < PER;
    arrivals.push(now);
    if (!full) accepted.push(now);
    response.writeHead(full ? 429 : 200).end();
  }
  const server = createServer((_, response) =>
    setTimeout(arrive, Math.random() * JITTER, response)
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const get = async () =>
    (await fetch(`http://127.0.0.1:${server.address().port}`)).text();
  await Promise.all(Array.from({ length: REQUESTS }, () => run(get)));
  server.close();
  server.closeAllConnections();
  check(arrivals.length === REQUESTS, name);

  // How long the sender really took for each window's worth of requests.
  const laps = arrivals.slice(COUNT).map((at, index) => at - arrivals[index]);
  const lap = laps.reduce((a, b) => a + b) / laps.length;
  return {
    refusals: REQUESTS - accepted.length,
    share: 100 * (accepted.length / REQUESTS) * (PER / lap),
  };
}

const results = {};
for (const [name, make] of Object.entries(CONTENDERS)) {
  results[name] = await measure(make(), name);
}

report(
  {
    title:
      `${REQUESTS} requests, a quota of ${COUNT} a second, up to ${JITTER} ms of jitter`,
    unit: "Refusals",
    values: mapValues(results, ({ refusals }) => refusals),
    ratios: false,
  },
  {
    title: "The same: how much of the quota was put to use (higher is better)",
    unit: "%",
    values: mapValues(results, ({ share }) => share),
    ratios: false,
  },
);
