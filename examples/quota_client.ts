// Three callers, each with its own concurrency limit, share one `fetch`, with its
// limiter and its retry budget.
import { limiter, mapSettled, retryBudget, retryingFetch } from "@bide/async";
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
  const apiFetch = retryingFetch({
    limiter: api,
    budget: retryBudget(BUDGET),
    onRetry({ result, wait }) {
      if (!result?.headers.has("retry-after")) return;
      log(
        `limit  asked to pause, so every caller waits; this one for ${wait} ms`,
      );
    },
  });

  async function get(path: string, signal: AbortSignal): Promise<void> {
    const response = await apiFetch(url + path, { signal });
    await response.text();
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
  }

  async function runCaller(name: string): Promise<number> {
    const results = await mapSettled(
      { length: CALLS_EACH },
      (_, id, { signal }) => get(`/${name}/${id}`, signal),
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
