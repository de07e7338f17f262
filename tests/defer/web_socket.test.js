// A real client, against a real server on loopback.
import { once } from "node:events";
import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { WebSocket, WebSocketServer } from "ws";
import { defer } from "@bide/async";
import { eventually, freePort, listen } from "../support/servers.js";

/** The pattern that the manual opens with. */
function sendWhenOpen(socket) {
  return defer(socket, "send", { duration: 30_000 })
    .until(socket, "readyState")
    .satisfies((state) => {
      if (state > WebSocket.OPEN) throw new Error("The socket is closed");
      return state === WebSocket.OPEN;
    }, { on: "open", failOn: ["error", "close"] });
}

Deno.test("the pattern in the manual handles a socket that is refused, closed, connecting or open", async () => {
  const port = await freePort();
  const connect = () => new WebSocket(`ws://127.0.0.1:${port}`);

  const refused = connect();
  const closed = new Promise((resolve) => refused.on("close", resolve));
  const gate = sendWhenOpen(refused);
  refused.send("lost");
  assertMatch(
    (await assertRejects(() => gate.ready)).message,
    /ECONNREFUSED|Failed to connect/,
  );
  await closed;
  await assertRejects(
    () => sendWhenOpen(refused).ready,
    Error,
    "The socket is closed",
  );

  await using site = await listen(undefined, port);
  const received = [];
  const peerClosed = once(
    new WebSocketServer({ server: site.server }),
    "connection",
  )
    .then(([peer]) =>
      once(peer.on("message", (data) => received.push(`${data}`)), "close")
    );
  const socket = connect();
  for (const message of ["connecting", "open"]) {
    const { ready } = sendWhenOpen(socket);
    socket.send(message);
    await ready;
  }
  await eventually(() => received.length === 2);
  socket.close();
  await Promise.all([peerClosed, once(socket, "close")]);
  assertEquals(received, ["connecting", "open"]);
});
