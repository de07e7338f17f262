// Real clients against a server that refuses once, with no cast and no glue.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, get } from "node:http";
import axios from "axios";
import got from "got";
import OpenAI from "openai";
import { limiter, retry, retryAfter } from "@bide/async";

let refuses = true;
const server = createServer((_, response) => {
  const headers = { "Retry-After": "0.05", "Content-Type": "application/json" };
  response.writeHead(refuses ? 429 : 200, headers);
  response.end('{ "usage": { "total_tokens": 7 } }');
});
await once(server.listen(0, "127.0.0.1"), "listening");
const address = server.address();
assert.ok(typeof address === "object");
const url = `http://127.0.0.1:${address?.port}`;

const openai = new OpenAI({ baseURL: url, apiKey: "none", maxRetries: 0 });
const request = { model: "mock", messages: [] };

function waitsOfAll() {
  return Promise.all([
    fetch(url).then(retryAfter, retryAfter),
    once(get(url), "response").then(
      ([response]) => retryAfter(response.resume()),
      retryAfter,
    ),
    axios.get(url, { proxy: false }).catch(retryAfter),
    got(url, { retry: { limit: 0 } }).catch(retryAfter),
    openai.chat.completions.create(request).catch(retryAfter),
  ]);
}

assert.deepEqual(await waitsOfAll(), Array(5).fill(50));

const model = limiter({
  rate: { cost: 100, per: 60_000 },
  pauseFor: retryAfter,
});
const tokens: number = await retry(async ({ signal, place, attempt }) => {
  refuses = attempt === 1;
  const { usage } = await openai.chat.completions.create(request, { signal });
  place.charge(usage?.total_tokens ?? 0);
  return usage?.total_tokens ?? 0;
}, { limiter: model, cost: 40, priority: 1, wait: 1 });
const fits = model.run(() => tokens, { cost: 100 - 40 - tokens });
assert.deepEqual([model.pending, await fits], [0, 7]);

server.close().closeAllConnections();
assert.deepEqual(await waitsOfAll(), Array(5).fill(undefined));
