// `npm run demo:redis`: two processes share one rate limit. It starts its own Redis.
import { fork } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import process from "node:process";
import { createClient } from "redis";
import { times } from "@bide/async";
import { redisLimiter } from "@bide/async/redis";
import { freePort, startRedis } from "./redis_server.js";

const QUOTA = 20;
const WINDOW_MS = 500;
const CALLS_PER_PROCESS = 50;

async function runWorker(name, redisUrl, url) {
  const client = await createClient({ url: redisUrl }).on(
    "error",
    console.error,
  ).connect();
  const api = redisLimiter({
    send: (words) => client.sendCommand(words),
    key: "example",
    rate: { count: QUOTA, per: WINDOW_MS, from: "end" },
  });
  await times(
    CALLS_PER_PROCESS,
    () => api.run(({ signal }) => fetch(url, { signal })),
  );
  console.log(`The ${name} process has made its ${CALLS_PER_PROCESS} calls`);
  await api.idle();
  await client.close();
}

async function main() {
  const arrivals = [];
  let rejectedCount = 0;
  const server = createServer((_, response) => {
    const now = performance.now();
    const isFull = now - (arrivals.at(-QUOTA) ?? -Infinity) < WINDOW_MS;
    if (isFull) rejectedCount++;
    else arrivals.push(now);
    response.writeHead(isFull ? 429 : 204).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const port = await freePort();
  const stopRedis = await startRedis(port);
  const urls = [
    `redis://127.0.0.1:${port}`,
    `http://127.0.0.1:${server.address().port}`,
  ];
  await Promise.all(
    ["first", "second"].map((name) =>
      once(fork(process.argv[1], [name, ...urls]), "exit")
    ),
  );
  server.close();
  await stopRedis();
  console.log(
    `The server allows ${QUOTA} in any ${WINDOW_MS} ms. It accepted ${arrivals.length}, and refused ${rejectedCount}.`,
  );
}

await (process.argv.length > 2 ? runWorker(...process.argv.slice(2)) : main());
