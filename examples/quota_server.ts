// A loopback HTTP server that enforces a quota, simulates network jitter, and
// has one outage.
import type { ServerResponse } from "node:http";
import { listen, type RunningServer } from "./listen.ts";

export const QUOTA = { count: 20, per: 250, concurrency: 5 };

const JITTER_MS = 20;
const RESPONSE_DELAY_MS = 5;
/** The outage begins after this many requests, and fails this many. */
const OUTAGE = { startsAfter: 40, failureCount: 45 };
const PAUSE_SECONDS = 1;

export interface QuotaServerCounts {
  requests: number;
  /** Requests for a path that had been requested before. */
  retries: number;
  overQuota: number;
  pauses: number;
  duringPause: number;
}

export async function startQuotaServer(): Promise<
  RunningServer & { seen: QuotaServerCounts }
> {
  const seen = {
    requests: 0,
    retries: 0,
    overQuota: 0,
    pauses: 0,
    duringPause: 0,
  };
  const requestedPaths = new Set<string>();
  const arrivalTimes: number[] = [];
  const stalledResponses: ServerResponse[] = [];
  let openCount = 0;
  let pausedUntil = 0;

  function respond(
    response: ServerResponse,
    status: number,
    headers = {},
  ): void {
    openCount--;
    response.writeHead(status, headers).end();
  }

  // The pause begins only once every allowed connection is stalled, so that no
  // other request can be in flight at that moment.
  function stall(response: ServerResponse): void {
    stalledResponses.push(response);
    if (stalledResponses.length < QUOTA.concurrency) return;
    seen.pauses++;
    pausedUntil = performance.now() + PAUSE_SECONDS * 1000;
    for (const stalledResponse of stalledResponses) {
      respond(stalledResponse, 503, { "Retry-After": PAUSE_SECONDS });
    }
  }

  function handleArrival(path: string, response: ServerResponse): void {
    const now = performance.now();
    seen.requests++;
    openCount++;
    const requestsSinceOutage = seen.requests - OUTAGE.startsAfter;
    if (requestedPaths.has(path)) seen.retries++;
    requestedPaths.add(path);
    const windowIsFull =
      now - (arrivalTimes.at(-QUOTA.count) ?? -Infinity) < QUOTA.per;
    if (openCount > QUOTA.concurrency || windowIsFull) {
      seen.overQuota++;
      return respond(response, 429);
    }
    arrivalTimes.push(now);
    if (requestsSinceOutage > 0 && seen.pauses === 0) return stall(response);
    const shouldFail = requestsSinceOutage > 0 &&
      requestsSinceOutage <= OUTAGE.failureCount;
    setTimeout(respond, RESPONSE_DELAY_MS, response, shouldFail ? 500 : 200);
  }

  const server = await listen((request, response) => {
    // A timer can fire up to 1 ms early by this clock.
    if (performance.now() + 1 < pausedUntil) seen.duringPause++;
    setTimeout(
      handleArrival,
      Math.random() * JITTER_MS,
      request.url ?? "/",
      response,
    );
  });
  return { ...server, seen };
}
