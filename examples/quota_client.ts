// Three callers, each with a pool and retries of its own, share one quota.
import {
  limiter,
  mapSettled,
  retry,
  retryAfter,
  retryBudget,
} from "@bide/async";
import { QUOTA } from "./quota_server.ts";

export const CALLERS = ["search", "sync", "export"];
export const CALLS_EACH = 40;
export const BUDGET = { ratio: 0.1, burst: 10 };

/** Gives how many calls succeeded. */
export async function shareQuota(
  url: string,
  say: (line: string) => void,
): Promise<number> {
  const { count, per, atOnce } = QUOTA;
  using api = limiter({ limit: atOnce, rate: { count, per, from: "end" } });
  const budget = retryBudget(BUDGET);

  async function get(path: string, signal: AbortSignal): Promise<void> {
    const response = await fetch(url + path, { signal });
    await response.body?.cancel();
    const pause = retryAfter(response);
    if (pause) {
      api.pause(pause);
      say(`limit  ${path} was asked to pause, so all wait for ${pause} ms`);
    }
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
  }

  async function caller(name: string): Promise<number> {
    const results = await mapSettled(
      { length: CALLS_EACH },
      (_, id, { signal }) =>
        retry(({ signal }) => get(`/${name}/${id}`, signal), {
          limiter: api,
          budget,
          signal,
        }),
      { limit: 8 },
    );
    const passed =
      results.filter(({ status }) => status === "fulfilled").length;
    say(
      `limit  ${name}: ${passed} done, ${
        CALLS_EACH - passed
      } given up in the outage`,
    );
    return passed;
  }

  return (await Promise.all(CALLERS.map(caller))).reduce((a, b) => a + b);
}
