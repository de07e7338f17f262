// The part of Upstash's REST API that `redis.exec()` uses, in front of a real Redis.
import { Buffer } from "node:buffer";
import { json } from "node:stream/consumers";
import { sleep } from "../../dist/mod.js";
import { listen } from "../support/servers.js";

/** Long enough that a request on Workers ends before its last command's reply. */
const ONE_WAY_DELAY_MS = 10;

function encodeStrings(reply) {
  if (Array.isArray(reply)) return reply.map(encodeStrings);
  const isEncoded = typeof reply === "string" && reply !== "OK";
  return isEncoded ? Buffer.from(reply).toString("base64") : reply;
}

/** Starts a server that passes each command to `send`, and returns its URL. */
export async function startUpstashStandIn(t, send) {
  async function respondTo(request) {
    const words = await json(request);
    await sleep(ONE_WAY_DELAY_MS);
    const reply = await send(words);
    const wantsBase64 = request.headers["upstash-encoding"] === "base64";
    return { result: wantsBase64 ? encodeStrings(reply) : reply };
  }
  const server = await listen(async (request, response) => {
    const body = await respondTo(request).catch((error) => ({
      error: error.message,
    }));
    await sleep(ONE_WAY_DELAY_MS);
    response.writeHead("error" in body ? 400 : 200).end(JSON.stringify(body));
  });
  t.after(server.close);
  return `http://${server.host}`;
}
