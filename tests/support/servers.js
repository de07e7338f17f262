// Real servers, on loopback.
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

/** A port on which nothing listens. */
export async function freePort() {
  const site = await listen();
  await site.close();
  return site.port;
}

/** Waits for something real to happen, for as long as a busy machine needs. */
export const eventually = (happened, message) =>
  until(happened, { wait: 5, duration: 20_000, message });
