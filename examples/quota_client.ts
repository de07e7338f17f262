// Three callers, each with its own concurrency limit and retries, share one
// limiter and one retry budget.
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

/** Returns how many calls succeeded. */
export async function shareQuota(
  url: string,
  log: (line: string) => void,
): Promise<number> {
  const { count, per, concurrency } = QUOTA;
  using api = limiter({
    limit: concurrency,
    rate: { count, per, from: "end" },
  });
  const budget = retryBudget(BUDGET);

  async function get(path: string, signal: AbortSignal): Promise<void> {
    const response = await fetch(url + path, { signal });
    await response.body?.cancel();
    const pauseMs = retryAfter(response);
    if (pauseMs) {
      api.pause(pauseMs);
      log(
        `limit  ${path} was asked to pause, so every caller waits for ${pauseMs} ms`,
      );
    }
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
  }

  async function runCaller(name: string): Promise<number> {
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
    const successCount =
      results.filter(({ status }) => status === "fulfilled").length;
    log(
      `limit  ${name}: ${successCount} done, ${
        CALLS_EACH - successCount
      } failed in the outage`,
    );
    return successCount;
  }

  return (await Promise.all(CALLERS.map(runCaller))).reduce((a, b) => a + b);
}
