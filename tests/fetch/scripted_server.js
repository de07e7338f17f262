// A loopback HTTP server whose replies each request chooses. It runs on Node, in
// a process of its own, so that every client meets the same resets and hangs.
//
//   /play/<id>?steps=<JSON>  answers the nth request for that id with the nth step
//   /log/<id>                lists the requests for that id
//   /open                    counts the responses that have not ended
import { Buffer } from "node:buffer";
import { createServer } from "node:http";
import process from "node:process";

const logs = new Map();
let openCount = 0;

const BEHAVIOURS = {
  reset: (response) => response.socket.resetAndDestroy(),
  hang() {},
  stall: (response) => response.write("x".repeat(2_000)),
  cut: (response) =>
    response.write(
      "x".repeat(2_000),
      () => setTimeout(() => response.destroy(), 20),
    ),
  drip(response) {
    const timer = setInterval(() => response.write("x".repeat(2_000)), 10);
    response.on("close", () => clearInterval(timer));
  },
  /** Sends `megabytes`, as fast as the client reads. */
  async flood(response, { megabytes }) {
    const chunk = Buffer.alloc(2 ** 20);
    for (let count = 0; count < megabytes; count++) {
      await new Promise((resolve) => response.write(chunk, resolve));
    }
    response.end();
  },
  reply: (response, { body = "" }) => response.end(body),
};

async function play(log, steps, request, response) {
  const { method, headers, url } = request;
  const entry = { method, headers, at: Date.now(), isOpen: true };
  const step = steps[log.length] ?? steps.at(-1);
  log.push(entry);
  openCount++;
  response.on("close", () => (entry.isOpen = false, openCount--));
  entry.body = Buffer.concat(await request.toArray().catch(() => []))
    .toString();
  const { status = 200, does = "reply", location = url, keepAlive } = step;
  response.writeHead(status, {
    // Runtimes resend a request by themselves if a reused connection is reset.
    connection: keepAlive ? "keep-alive" : "close",
    "content-type": "application/json",
    "cache-control": "no-store",
    ...status >= 300 && status < 400 && { location },
    ...does === "cut" && { "content-length": 9_999 },
    ...step.headers,
  });
  BEHAVIOURS[does](response, step);
}

const server = createServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, "http://host");
  const [, route, id] = pathname.split("/");
  if (!logs.has(id)) logs.set(id, []);
  response.setHeader("access-control-allow-origin", "*");
  response.setHeader("access-control-allow-headers", "*");
  response.setHeader("access-control-allow-methods", "*");
  response.setHeader("access-control-expose-headers", "*");
  if (route === "play" && request.method !== "OPTIONS") {
    const steps = JSON.parse(searchParams.get("steps"));
    return play(logs.get(id), steps, request, response);
  }
  response.setHeader("connection", "close");
  response.end(JSON.stringify(route === "open" ? openCount : logs.get(id)));
});
server.listen(
  0,
  "127.0.0.1",
  () => console.log(`http://127.0.0.1:${server.address().port}`),
);
process.stdin.on("end", () => process.exit()).resume();
