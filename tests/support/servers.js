// Helpers for tests that use real servers on the loopback interface.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { until } from "@bide/async";

export async function listen(handler, port = 0) {
  const server = createServer(handler).listen(port, "127.0.0.1");
  await once(server, "listening");
  const close = () =>
    Promise.all([once(server.close(), "close"), server.closeAllConnections()]);
  return {
    server,
    port: server.address().port,
    host: `127.0.0.1:${server.address().port}`,
    close,
    [Symbol.asyncDispose]: close,
  };
}

/** Returns a port on which nothing is listening. */
export async function freePort() {
  const listener = await listen();
  await listener.close();
  return listener.port;
}

/** Polls a condition in real time, with a timeout long enough for a busy machine. */
export const eventually = (condition, message) =>
  until(condition, { wait: 5, duration: 20_000, message });

/** Starts tests/fetch/scripted_server.js. */
export async function startScriptedServer() {
  const child = spawn("node", ["tests/fetch/scripted_server.js"], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const [line] = await once(child.stdout, "data");
  const close = () => (child.stdin.end(), once(child, "close"));
  return { origin: `${line}`.trim(), close, [Symbol.asyncDispose]: close };
}
