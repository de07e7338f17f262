// A real HTTP server on loopback that behaves badly, and notes what it sees.
import type { ServerResponse } from "node:http";
import { listen, type Listening } from "./listen.ts";

const BOOT_MS = 1_000;
const RETRY_AFTER_SECONDS = 1;

export interface Observed {
  requestsWhileBooting: number;
  peakConcurrency: number;
  refused: number;
  retriedTooEarly: number;
  hung: number;
  hungAndClosed: number;
  journal: string[];
}

export interface FlakyServer extends Listening {
  observed: Observed;
}

export function bodyOf(id: number): string {
  return `resource ${id}: ${id * id}`;
}

export async function startServer(): Promise<FlakyServer> {
  const observed: Observed = {
    requestsWhileBooting: 0,
    peakConcurrency: 0,
    refused: 0,
    retriedTooEarly: 0,
    hung: 0,
    hungAndClosed: 0,
    journal: [],
  };
  let readyAt: number | undefined;
  /** For each resource that was asked for, when it may be asked for again. */
  const notBefore = new Map<number, number>();
  let open = 0;

  function serveResource(id: number, response: ServerResponse): void {
    const now = performance.now();
    const isFirstRequest = !notBefore.has(id);
    // Timers count whole milliseconds.
    if (now + 1 < (notBefore.get(id) ?? 0)) observed.retriedTooEarly++;
    notBefore.set(id, 0);
    observed.peakConcurrency = Math.max(observed.peakConcurrency, ++open);

    if (isFirstRequest && id % 20 === 3) {
      observed.refused++;
      notBefore.set(id, now + RETRY_AFTER_SECONDS * 1000);
      open--;
      response.writeHead(503, { "Retry-After": RETRY_AFTER_SECONDS }).end();
    } else if (isFirstRequest && id % 40 === 7) {
      observed.hung++;
      response.on("close", () => {
        open--;
        observed.hungAndClosed++;
      });
    } else {
      setTimeout(() => {
        open--;
        response.end(bodyOf(id));
      }, 40);
    }
  }

  const listening = await listen((request, response) => {
    const [, kind, argument = ""] = request.url!.split("/");
    readyAt ??= performance.now() + BOOT_MS;
    if (performance.now() < readyAt) {
      observed.requestsWhileBooting++;
      response.writeHead(503).end("booting");
    } else if (kind === "resources") serveResource(Number(argument), response);
    else {
      if (kind === "journal") observed.journal.push(argument);
      response.end("ok");
    }
  });
  return { ...listening, observed };
}
