import { once } from "node:events";
import { createServer } from "node:http";

/** The longest random delay of a request, in milliseconds. */
export const JITTER = 20;

/** Starts a loopback server that handles each request after a random delay. */
export async function serve(handler) {
  const server = createServer((request, response) =>
    setTimeout(handler, Math.random() * JITTER, request, response)
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}
