// Runs the network checks over undici and node-fetch, and `retryingFetch` under msw.
import assert from "node:assert/strict";
import process from "node:process";
import { http, HttpResponse, passthrough } from "msw";
import { setupServer } from "msw/node";
import nodeFetch from "node-fetch";
import * as undici from "undici";
import * as bide from "@bide/async";
import { failuresOf, networkChecks } from "./network_checks.js";

const [origin, closedOrigin] = process.argv.slice(2);

// Neither package takes the global `Request`, and node-fetch no web stream.
for (
  const [send, skipped] of [
    [undici.fetch, /Request|form/],
    [nodeFetch, /Request|each kind of body/],
  ]
) {
  const checks = networkChecks(bide, { origin, closedOrigin, send });
  assert.deepEqual(await failuresOf(checks, skipped), []);
}

const stepsUrl = (...steps) =>
  `${origin}/play/${Math.random()}?steps=${JSON.stringify(steps)}`;

for (
  const [send, { Request }] of [[undici.fetch, undici], [
    nodeFetch,
    await import("node-fetch"),
  ]]
) {
  const request = new Request(stepsUrl({ status: 503 }, {}), {
    method: "PUT",
    body: "a",
  });
  assert.equal(
    (await bide.retryingFetch({ fetch: send, wait: 1 })(request)).status,
    200,
  );
}

// The global `fetch` is ours, and msw then wraps it, so attempts pass through msw.
globalThis.fetch = bide.retryingFetch({
  wait: 1,
  limiter: bide.limiter({ limit: 1 }),
});
const createdBefore = bide.retryingFetch({ wait: 1, duration: 9_000 });
const statuses = [503, 429, 200];
const mocks = setupServer(
  http.get(
    `${origin}/mocked`,
    () => HttpResponse.json({ id: 7 }, { status: statuses.shift() }),
  ),
  http.all(`${origin}/play/*`, passthrough),
);
mocks.listen({ onUnhandledRequest: "error" });
assert.deepEqual([
  await (await createdBefore(`${origin}/mocked`)).json(),
  statuses,
], [{ id: 7 }, []]);
assert.equal(
  (await fetch(stepsUrl({ status: 503 }, { status: 503 }, { status: 202 })))
    .status,
  202,
);
mocks.close();
