// One of several processes that share a limiter. It does not call process.exit(),
// so it hangs if the limiter leaves a timer behind.
import process from "node:process";
import { redisLimiter } from "../../dist/redis.js";
import { CLIENTS } from "./clients.js";
import { retryingFetch } from "../../dist/mod.js";

const {
  client,
  port,
  options,
  url,
  calls,
  usesRetryingFetch,
  clockSkewMs = 0,
} = JSON.parse(
  process.argv[2],
);

for (const clock of [Date, performance]) {
  const now = clock.now.bind(clock);
  clock.now = () => now() + clockSkewMs;
}

const { send, close } = await CLIENTS[client](port);
const onError = (error) => {
  throw error;
};
const api = redisLimiter({ send, key: "quota", onError, ...options });
const apiFetch = retryingFetch({ limiter: api });
const get = async (send) => (await send(url)).text();
const call = () =>
  usesRetryingFetch ? get(apiFetch) : api.run(() => get(fetch));
await Promise.all(Array.from({ length: calls }, call));
await api.idle();
close();
