import { redisLimiter } from "@bide/async/redis";

export const grantAll = ({ asks }) => [asks.length, 0];

/**
 * Creates a limiter on a stand-in for the script. `decide` receives each message,
 * and returns how many permits to grant and when to poll again.
 */
export function withFakeRedis(time, decide, options) {
  const seen = [];
  const errors = [];
  async function send(words) {
    if (words[0] === "SCRIPT") return "0".repeat(40);
    const message = { ...JSON.parse(words.at(-1)), at: time.now, by: words[0] };
    seen.push(message);
    return [message.number, ...await decide(message), 1];
  }
  const onError = (error) => errors.push([time.now, error.name ?? error]);
  const api = redisLimiter({ send, key: "quota", onError, ...options });
  const sentEvents = () =>
    seen.flatMap(({ events }) => events.map(({ kind }) => kind));
  return {
    api,
    seen,
    errors,
    sentEvents,
    times: () => seen.map(({ at }) => at),
  };
}
