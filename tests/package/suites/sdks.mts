// `retryingFetch` under real SDKs, and over other packages' `fetch`, with no cast.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { createOpenAI } from "@ai-sdk/openai";
import { request } from "@octokit/request";
import { generateText } from "ai";
import ky from "ky";
import nodeFetch from "node-fetch";
import OpenAI from "openai";
import { fetch as undiciFetch } from "undici";
import { retryingFetch } from "@bide/async/fetch";

const COMPLETION = JSON.stringify({
  choices: [{ index: 0, message: { role: "assistant", content: "Hi" } }],
});

let statuses: number[] = [];
let bodies: string[] = [];
const server = createServer(async (request, response) => {
  bodies.push((await request.toArray()).join(""));
  const status = statuses.shift() ?? 500;
  response.writeHead(status, { "content-type": "application/json" });
  response.end(
    status === 200 ? COMPLETION : '{"message":"why","error":{"message":"why"}}',
  );
});
await once(server.listen(0, "127.0.0.1"), "listening");
const address = server.address();
assert.ok(typeof address === "object");
const baseURL = `http://127.0.0.1:${address?.port}`;

const options = { methods: ["POST"], wait: 1 };
const fetch = retryingFetch(options);
const openai = new OpenAI({ baseURL, apiKey: "none", fetch, maxRetries: 0 });
const model = createOpenAI({ baseURL, apiKey: "none", fetch }).chat("mock");
const json = { say: "Hello" };

const overAnother = (apiFetch: typeof fetch) => async () => {
  const response = await apiFetch(baseURL, { method: "POST", body: "Hello" });
  const text = await response.text();
  if (!response.ok) {
    throw Object.assign(new Error(text), {
      name: "Own",
      status: response.status,
    });
  }
};

const signing = retryingFetch({
  ...options,
  fetch: (
    input,
    init,
  ) => (init.headers.set("signature", "1"), globalThis.fetch(input, init)),
});

/** Each client, and the name of the error that it throws for a final 503. */
const CLIENTS: [() => Promise<unknown>, RegExp][] = [
  [
    () => openai.chat.completions.create({ model: "Hello", messages: [] }),
    /InternalServerError.*why/,
  ],
  [
    () => generateText({ model, prompt: "Hello", maxRetries: 0 }),
    /APICallError.*why/,
  ],
  [
    () => request("POST /", { baseUrl: baseURL, ...json, request: { fetch } }),
    /HttpError.*why/,
  ],
  [() => ky.post(baseURL, { json, fetch, retry: 0 }).json(), /HTTPError.*503/],
  [overAnother(retryingFetch({ ...options, fetch: undiciFetch })), /Own.*why/],
  [overAnother(retryingFetch({ ...options, fetch: nodeFetch })), /Own.*why/],
  [overAnother(signing), /Own.*why/],
];

for (const [call, expectedError] of CLIENTS) {
  [statuses, bodies] = [[429, 503, 200, 503, 503, 503], []];
  await call();
  await assert.rejects(call, (error: Error) => {
    assert.match(
      `${error.constructor.name} ${error.name} ${error.message}`,
      expectedError,
    );
    return true;
  });
  assert.deepEqual([bodies.length, new Set(bodies).size], [6, 1]);
  assert.match(bodies[0], /Hello/);
}
server.close().closeAllConnections();
