// A loopback HTTP server that starts slowly, fails some requests and lets others
// hang. It records how its client behaves.
import type { ServerResponse } from "node:http";
import { listen, type RunningServer } from "./listen.ts";

const BOOT_MS = 1_000;
const RETRY_AFTER_SECONDS = 1;

export interface FlakyServerCounts {
  requestsWhileBooting: number;
  peakConcurrency: number;
  /** Requests that got a 503 with `Retry-After`. */
  refused: number;
  retriedTooEarly: number;
  hung: number;
  hungAndClosed: number;
  journal: string[];
}

export interface FlakyServer extends RunningServer {
  observed: FlakyServerCounts;
}

export function bodyOf(id: number): string {
  return `resource ${id}: ${id * id}`;
}

export async function startServer(): Promise<FlakyServer> {
  const observed: FlakyServerCounts = {
    requestsWhileBooting: 0,
    peakConcurrency: 0,
    refused: 0,
    retriedTooEarly: 0,
    hung: 0,
    hungAndClosed: 0,
    journal: [],
  };
  let readyAt: number | undefined;
  /** For each resource that has been requested, when it may be requested again. */
  const earliestRetryTimes = new Map<number, number>();
  let openCount = 0;

  function serveResource(id: number, response: ServerResponse): void {
    const now = performance.now();
    const isFirstRequest = !earliestRetryTimes.has(id);
    // A timer can fire up to 1 ms early by this clock.
    if (now + 1 < (earliestRetryTimes.get(id) ?? 0)) observed.retriedTooEarly++;
    earliestRetryTimes.set(id, 0);
    openCount++;
    observed.peakConcurrency = Math.max(observed.peakConcurrency, openCount);

    if (isFirstRequest && id % 20 === 3) {
      observed.refused++;
      earliestRetryTimes.set(id, now + RETRY_AFTER_SECONDS * 1000);
      openCount--;
      response.writeHead(503, { "Retry-After": RETRY_AFTER_SECONDS }).end();
    } else if (isFirstRequest && id % 40 === 7) {
      observed.hung++;
      response.on("close", () => {
        openCount--;
        observed.hungAndClosed++;
      });
    } else {
      setTimeout(() => {
        openCount--;
        response.end(bodyOf(id));
      }, 40);
    }
  }

  const server = await listen((request, response) => {
    const [, route, argument = ""] = (request.url ?? "/").split("/");
    readyAt ??= performance.now() + BOOT_MS;
    if (performance.now() < readyAt) {
      observed.requestsWhileBooting++;
      response.writeHead(503).end("booting");
    } else if (route === "resources") serveResource(Number(argument), response);
    else {
      if (route === "journal") observed.journal.push(argument);
      response.end("ok");
    }
  });
  return { ...server, observed };
}
