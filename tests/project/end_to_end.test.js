// Runs the examples against real servers on the loopback interface.
import { once } from "node:events";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { WebSocket as NodeWebSocket, WebSocketServer } from "ws";
import { defer, first, retry, until } from "@bide/async";
import { fetchEverything, LIMIT, RESOURCES } from "../../examples/client.ts";
import { api, loadUsers } from "../../examples/load_users.ts";
import {
  BUDGET,
  CALLERS,
  CALLS_EACH,
  shareQuota,
} from "../../examples/quota_client.ts";
import { startQuotaServer } from "../../examples/quota_server.ts";
import { bodyOf, startServer } from "../../examples/server.ts";
import { never } from "../support/clock.js";
import { eventually, freePort, listen } from "../support/servers.js";
import { crawl } from "../../examples/crawl_list.ts";

Deno.test("the demo's client limits its concurrency, respects Retry-After and closes hung connections", async () => {
  const { url, observed, close } = await startServer();
  try {
    const bodies = await fetchEverything(url, () => {});
    assertEquals(
      bodies,
      Array.from({ length: RESOURCES }, (_, id) => bodyOf(id)),
    );
    const { requestsWhileBooting, peakConcurrency, ...rest } = observed;
    assert(requestsWhileBooting > 0);
    assert(
      peakConcurrency > 1 && peakConcurrency <= LIMIT,
      `${peakConcurrency} at once`,
    );
    assertEquals(rest, {
      refused: 10,
      retriedTooEarly: 0,
      hung: 5,
      hungAndClosed: 5,
      journal: ["started", "finished"],
    });
  } finally {
    await close();
  }
});

Deno.test("the quota demo keeps to the server's quota and pause, and to its retry budget", async () => {
  const { url, seen, close } = await startQuotaServer();
  const passed = await shareQuota(url, () => {}).finally(close);
  const calls = CALLERS.length * CALLS_EACH;
  const { retries, ...rest } = seen;
  assertEquals(rest, {
    requests: calls + retries,
    overQuota: 0,
    pauses: 1,
    duringPause: 0,
  });
  assert(
    retries > 0 && retries <= BUDGET.burst + BUDGET.ratio * calls,
    `${retries} retries`,
  );
  assertEquals(passed, seen.requests - 45);
});

Deno.test("a response that is returned can still be read, even after an abort", async () => {
  let unfinished;
  await using site = await listen((_, response) => {
    unfinished = response;
    response.write("head ");
  });
  const get = ({ signal }) => fetch(`http://${site.host}`, { signal });
  for (
    const start of [
      (signal) =>
        retry(get, { signal, duration: 30_000, attemptTimeout: 30_000 }),
      (signal) =>
        until(get, (response) => response.ok, { signal, duration: 30_000 }),
      (signal) => first([never, get], { signal }),
    ]
  ) {
    const controller = new AbortController();
    const response = await start(controller.signal);
    controller.abort();
    unfinished.end("and tail");
    assertEquals(await response.text(), "head and tail");
  }
});

Deno.test("messages sent before a WebSocket is open all arrive, in order", async () => {
  await using site = await listen();
  const received = [];
  const closed = once(
    new WebSocketServer({ server: site.server }),
    "connection",
  )
    .then(([peer]) =>
      once(peer.on("message", (data) => received.push(`${data}`)), "close")
    );

  // Node 20 has no WebSocket of its own.
  const socket = new (globalThis.WebSocket ?? NodeWebSocket)(
    `ws://${site.host}`,
  );
  assertThrows(() => socket.send("too early"));
  const gate = defer(socket, "send", { duration: 30_000 }).until(socket).emits(
    "open",
  );
  const early = Array.from({ length: 100 }, (_, i) => `held ${i}`);
  for (const message of early) socket.send(message);
  await gate.ready;
  socket.send("direct");
  socket.close();
  await Promise.all([closed, once(socket, "close")]);
  assertEquals([received, Object.hasOwn(socket, "send")], [
    [...early, "direct"],
    false,
  ]);
});

Deno.test("the README's example does not retry a 404", async () => {
  const paths = [];
  await using site = await listen(({ url }, response) => {
    paths.push(url);
    response.writeHead(404).end();
  });
  await assertRejects(
    () => loadUsers(`http://${site.host}`, [1], new AbortController().signal),
    Error,
    "HTTP 404",
  );
  assertEquals(paths, ["/health"]);
});

Deno.test("the README's example leaves no response open when error responses have long bodies", async () => {
  using _ = api;
  const failedUrls = new Set();
  let open = 0;
  await using site = await listen(({ url }, response) => {
    if (failedUrls.has(url)) return response.end(JSON.stringify(url));
    failedUrls.add(url);
    open++;
    response.on("close", () => open--).writeHead(503).write("x".repeat(1e5));
  });
  const users = await loadUsers(
    `http://${site.host}`,
    [1, 2, 3],
    new AbortController().signal,
  );
  assertEquals([users, failedUrls.size], [
    ["/users/1", "/users/2", "/users/3"],
    4,
  ]);
  await eventually(() => open === 0, "A response is still open");
});

Deno.test("the crawler of a list reports each of 1,000 URLs on a flaky, a throttling and a dead host", async () => {
  const failsOnce = (everyNth, status, headers) => {
    const seen = new Set();
    return ({ url }, response) => {
      const fails = url.slice(1) % everyNth < 3 && !seen.has(url);
      seen.add(url);
      response.writeHead(fails ? status : 200, fails ? headers : {}).end(url);
    };
  };
  await using flaky = await listen(failsOnce(30, 503));
  await using throttling = await listen(
    failsOnce(90, 429, { "retry-after": "0.02" }),
  );
  const hosts = [flaky.host, throttling.host, `127.0.0.1:${await freePort()}`];
  const results = await crawl(
    Array.from({ length: 1_000 }, (_, id) => `http://${hosts[id % 3]}/${id}`),
  );
  assertEquals(
    results.map(({ value, reason }) => value ?? reason.code),
    Array.from(
      { length: 1_000 },
      (_, id) => id % 3 === 2 ? "ERR_CIRCUIT_OPEN" : [200, `/${id}`],
    ),
  );
});
