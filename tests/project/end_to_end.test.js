// Real servers, on loopback.
import { once } from "node:events";
import { createServer } from "node:http";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { WebSocket as NodeWebSocket, WebSocketServer } from "ws";
import { defer, first, retry, until } from "@bide/async";
import { fetchEverything, LIMIT, RESOURCES } from "../../examples/client.ts";
import { bodyOf, startServer } from "../../examples/server.ts";
import { never } from "../support/clock.js";

async function listen(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = () =>
    Promise.all([once(server.close(), "close"), server.closeAllConnections()]);
  return {
    server,
    host: `127.0.0.1:${server.address().port}`,
    [Symbol.asyncDispose]: close,
  };
}

Deno.test("the demo's server sees bounded concurrency, patience and closed connections", async () => {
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

Deno.test("a response that is returned can still be read, even after an abort", async () => {
  let unfinished;
  await using site = await listen((_, response) =>
    (unfinished = response).write("head ")
  );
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
