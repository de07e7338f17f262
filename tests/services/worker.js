// One of several processes. It has to end by itself, so it may leave no timer.
import process from "node:process";
import { redisLimiter } from "../../dist/redis.js";
import { CLIENTS } from "./clients.js";

const { client, port, options, url, calls, skew = 0 } = JSON.parse(
  process.argv[2],
);

for (const clock of [Date, performance]) {
  const now = clock.now.bind(clock);
  clock.now = () => now() + skew;
}

const { send, close } = await CLIENTS[client](port);
const onError = (error) => {
  throw error;
};
const api = redisLimiter({ send, key: "quota", onError, ...options });
const get = async () => (await fetch(url)).text();
await Promise.all(Array.from({ length: calls }, () => api.run(get)));
await api.idle();
close();
