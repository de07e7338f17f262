// `npm run demo`: runs a client against a flaky server, then three callers
// against a server with a quota.
import { fetchEverything, LIMIT } from "./client.ts";
import { BUDGET, CALLERS, CALLS_EACH, shareQuota } from "./quota_client.ts";
import { QUOTA, startQuotaServer } from "./quota_server.ts";
import { bodyOf, startServer } from "./server.ts";

const startedAt = performance.now();

function log(line: string): void {
  const seconds = (performance.now() - startedAt) / 1000;
  console.log(`${seconds.toFixed(1).padStart(4)} s  ${line}`);
}

const server = await startServer();
try {
  log(`A slow and flaky server is starting at ${server.url}`);
  const bodies = await fetchEverything(server.url, log);
  const wrongId = bodies.findIndex((body, id) => body !== bodyOf(id));
  if (wrongId >= 0) {
    throw new Error(`Resource ${wrongId} is "${bodies[wrongId]}"`);
  }

  const seen = server.observed;
  console.log(`
All ${bodies.length} bodies are right. The server saw:
  ${seen.peakConcurrency} requests at once at most, of ${LIMIT} allowed
  ${seen.refused} 503s with Retry-After, ${seen.retriedTooEarly} retried too early
  ${seen.hung} hung requests, ${seen.hungAndClosed} closed by the client
  in its journal: ${seen.journal.join(", ")}
`);
} finally {
  await server.close();
}

const quotaServer = await startQuotaServer();
try {
  log(
    `Another server allows ${QUOTA.count} requests in any ${QUOTA.per} ms, ${QUOTA.concurrency} at once, and will have an outage`,
  );
  const calls = CALLERS.length * CALLS_EACH;
  const successCount = await shareQuota(quotaServer.url, log);
  const { seen } = quotaServer;
  console.log(`
${successCount} of ${calls} calls by ${CALLERS.length} callers succeeded. The server saw:
  ${seen.requests} requests, ${seen.overQuota} over its quota
  ${seen.duringPause} during the pause that it asked for
  ${seen.retries} retries, of the ${
    BUDGET.burst + BUDGET.ratio * calls
  } that the budget allows`);
} finally {
  await quotaServer.close();
}
