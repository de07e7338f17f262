// Runs the two examples of `observe` on the real packages, against loopback.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { trace } from "@opentelemetry/api";
import { NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { register } from "prom-client";
import { circuitBreaker, limiter, retryingFetch, times } from "@bide/async";
import { traceEvents } from "./opentelemetry.js";
import { exportMetrics } from "./prometheus.js";

// The service "down" always fails. "users" fails once for each odd id.
const failedPaths = new Set();
const server = createServer(({ url }, response) => {
  const fails = url.startsWith("/down") ||
    (/[13579]$/.test(url) && !failedPaths.has(url));
  failedPaths.add(url);
  response.writeHead(fails ? 503 : 200).end();
});
await once(server.listen(0, "127.0.0.1"), "listening");
const origin = `http://127.0.0.1:${server.address().port}`;

const serviceOf = (name, failures) => ({
  name,
  wait: 1,
  limiter: limiter({ name, limit: 2 }),
  breaker: circuitBreaker({ name, failures }),
});
const services = { users: serviceOf("users", 99), down: serviceOf("down", 3) };
const apiFetch = retryingFetch(({ pathname }) =>
  services[pathname.split("/")[1]]
);

// The provider has no exporter, so nothing leaves the process.
new NodeTracerProvider().register();
// A service needs neither a limiter nor a breaker.
exportMetrics({ ...services, bare: {} });
traceEvents();

const inSpan = (path) =>
  trace.getTracer("test").startActiveSpan(path, async (span) => {
    await apiFetch(origin + path);
    return span.events;
  });

async function sample(series) {
  const line = (await register.metrics()).split("\n").find((text) =>
    text.startsWith(`bide_${series} `)
  );
  return Number(line?.split(" ")[1]);
}

services.users.limiter.pause(Infinity);
const calls = times(100, (id) => inSpan(`/users/${id}`));
assert.equal(await sample('queue_depth{name="users"}'), 100);
services.users.limiter.resume();

const summaryOf = (events) =>
  events.map(({ name, attributes }) =>
    `${name} ${attributes.status ?? attributes.state ?? ""}`
  ).join();
(await calls).forEach((events, id) => {
  const retry = id % 2 ? "bide.task ,bide.attempt 503," : "";
  assert.equal(
    summaryOf(events),
    `${retry}bide.task ,bide.attempt 200,bide.call 200`,
  );
});

const startedAt = Date.now();
assert.match(
  summaryOf(await inSpan("/down")),
  /attempt 503,bide.breaker open,bide.call 503$/,
);

const attempts = (name, outcome, retry) =>
  sample(
    `attempts_total{name="${name}",outcome="${outcome}",retry="${retry}"}`,
  );
assert.deepEqual(
  await Promise.all([
    attempts("down", "failure", true),
    attempts("users", "failure", false),
    attempts("users", "success", true),
    sample('queue_seconds_count{name="users"}'),
    sample('open{name="users"}'),
    sample('open{name="down"}'),
  ]),
  [2, 50, 50, 150, 0, 1],
);
assert.ok(await sample('queue_seconds_sum{name="users"}') > 0);
assert.ok(
  await sample('opened_at_seconds{name="down"}') >= startedAt / 1_000 - 1,
);
server.close().closeAllConnections();
