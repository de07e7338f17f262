import { once } from "node:events";
import { createServer } from "node:http";

export const JITTER = 20;

/** On loopback. Each request arrives after a random delay. */
export async function serve(arrive) {
  const server = createServer((request, response) =>
    setTimeout(arrive, Math.random() * JITTER, request, response)
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}
