import Bottleneck from "bottleneck";
import PQueue from "p-queue";
import pThrottle from "p-throttle";
import { limiter } from "../../dist/mod.js";
import { JITTER, serve } from "../jittery_server.js";
import { report } from "../measure.js";
import { StrictWindow } from "../strict_window.js";

const [COUNT, PER, REQUESTS] = [20, 1_000, 160];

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

async function measure(run) {
  const quota = new StrictWindow(COUNT, PER);
  const { url, close } = await serve((_, response) => {
    if (quota.fits(1)) quota.take(1);
    else response.statusCode = 429;
    response.end();
  });
  const get = async () => (await fetch(url, { method: "HEAD" })).ok;
  const answers = await Promise.all(
    Array.from({ length: REQUESTS }, () => run(get)),
  );
  close();
  return {
    "Refusals": answers.filter((ok) => !ok).length,
    "% of the quota": quota.percentUsed,
  };
}

const rows = {};
for (const [name, make] of Object.entries(CONTENDERS)) {
  rows[name] = await measure(make());
}

report({
  title:
    `${REQUESTS} quick requests, a quota of ${COUNT} a second, up to ${JITTER} ms of jitter`,
  rows,
});
