// A real HTTP server on loopback with a quota, a jittery way in and an outage.
import type { ServerResponse } from "node:http";
import { listen, type Listening } from "./listen.ts";

export const QUOTA = { count: 20, per: 250, atOnce: 5 };

const JITTER_MS = 20;
const WORK_MS = 5;
/** The outage begins after this many requests, and fails this many. */
const OUTAGE = { after: 40, lasts: 45 };
const PAUSE_SECONDS = 1;

export interface QuotaSeen {
  requests: number;
  /** Requests for something that had been asked for before. */
  retries: number;
  overQuota: number;
  pauses: number;
  duringPause: number;
}

export async function startQuotaServer(): Promise<
  Listening & { seen: QuotaSeen }
> {
  const seen = {
    requests: 0,
    retries: 0,
    overQuota: 0,
    pauses: 0,
    duringPause: 0,
  };
  const asked = new Set<string>();
  const arrivals: number[] = [];
  const stalled: ServerResponse[] = [];
  let open = 0;
  let pausedUntil = 0;

  function answer(
    response: ServerResponse,
    status: number,
    headers = {},
  ): void {
    open--;
    response.writeHead(status, headers).end();
  }

  // Only once every allowed connection is stuck, so that no request can be on
  // its way when the pause begins.
  function stall(response: ServerResponse): void {
    if (stalled.push(response) < QUOTA.atOnce) return;
    seen.pauses++;
    pausedUntil = performance.now() + PAUSE_SECONDS * 1000;
    for (const one of stalled) {
      answer(one, 503, { "Retry-After": PAUSE_SECONDS });
    }
  }

  function arrive(path: string, response: ServerResponse): void {
    const now = performance.now();
    const intoOutage = ++seen.requests - OUTAGE.after;
    if (asked.has(path)) seen.retries++;
    asked.add(path);
    const windowIsFull =
      now - (arrivals.at(-QUOTA.count) ?? -Infinity) < QUOTA.per;
    if (++open > QUOTA.atOnce || windowIsFull) {
      seen.overQuota++;
      return answer(response, 429);
    }
    arrivals.push(now);
    if (intoOutage > 0 && seen.pauses === 0) return stall(response);
    const failing = intoOutage > 0 && intoOutage <= OUTAGE.lasts;
    setTimeout(answer, WORK_MS, response, failing ? 500 : 200);
  }

  const listening = await listen((request, response) => {
    // Timers count whole milliseconds.
    if (performance.now() + 1 < pausedUntil) seen.duringPause++;
    setTimeout(arrive, Math.random() * JITTER_MS, request.url!, response);
  });
  return { ...listening, seen };
}
