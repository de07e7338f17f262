// Real clients call a loopback server that answers 429. None needs a cast.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, get } from "node:http";
import { createOpenAI } from "@ai-sdk/openai";
import { ListQueuesCommand, SQSClient } from "@aws-sdk/client-sqs";
import { generateText } from "ai";
import axios from "axios";
import got from "got";
import OpenAI from "openai";
import { limiter, retry, retryAfter } from "@bide/async";

let isRateLimited = true;
let waitHeaders: Record<string, string> = {};
const server = createServer((_, response) => {
  const headers = { ...waitHeaders, "Content-Type": "application/json" };
  response.writeHead(isRateLimited ? 429 : 200, headers);
  response.end('{ "usage": { "total_tokens": 7 } }');
});
await once(server.listen(0, "127.0.0.1"), "listening");
const address = server.address();
assert.ok(typeof address === "object");
const url = `http://127.0.0.1:${address?.port}`;

const openai = new OpenAI({ baseURL: url, apiKey: "none", maxRetries: 0 });
const request = { model: "mock", messages: [] };
const aiSdkModel = createOpenAI({ baseURL: url, apiKey: "none" }).chat("mock");
const sqs = new SQSClient({
  endpoint: url,
  region: "us-east-1",
  credentials: { accessKeyId: "none", secretAccessKey: "none" },
  defaultsMode: "standard",
  maxAttempts: 1,
});

function readWaitFromEachClient() {
  return Promise.all([
    fetch(url).then(retryAfter, retryAfter),
    once(get(url), "response").then(
      ([response]) => retryAfter(response.resume()),
      retryAfter,
    ),
    axios.get(url, { proxy: false }).catch(retryAfter),
    got(url, { retry: { limit: 0 } }).catch(retryAfter),
    openai.chat.completions.create(request).catch(retryAfter),
    generateText({ model: aiSdkModel, prompt: "Hello", maxRetries: 0 })
      .catch(retryAfter),
    sqs.send(new ListQueuesCommand({})).catch(retryAfter),
  ]);
}

// The last case has no exhausted limit, so it needs the client's status too.
const HEADERS_FOR_50_MS: Record<string, string>[] = [
  { "Retry-After": "0.05" },
  { "RateLimit": '"burst";r=0;t=0.05, "day";r=9;t=600' },
  { "X-RateLimit-Remaining-Tokens": "0", "X-RateLimit-Reset-Tokens": "50ms" },
  { "X-RateLimit-Reset-Requests": "50ms", "X-RateLimit-Reset-Tokens": "6m0s" },
];
for (const headers of HEADERS_FOR_50_MS) {
  waitHeaders = headers;
  assert.deepEqual(await readWaitFromEachClient(), Array(7).fill(50));
}

const model = limiter({
  rate: { cost: 100, per: 60_000 },
  pauseFor: retryAfter,
});
const tokens: number = await retry(async ({ signal, place, attempt }) => {
  isRateLimited = attempt === 1;
  const { usage } = await openai.chat.completions.create(request, { signal });
  place.charge(usage?.total_tokens ?? 0);
  return usage?.total_tokens ?? 0;
}, { limiter: model, cost: 40, priority: 1, wait: 1 });
const withinRate = model.run(() => tokens, { cost: 100 - 40 - tokens });
assert.deepEqual([model.pending, await withinRate], [0, 7]);

server.close().closeAllConnections();
assert.deepEqual(await readWaitFromEachClient(), Array(7).fill(undefined));
