// Runs the two command-line examples in an app that has installed the package,
// against loopback servers that enforce a quota.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { cpSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";

const WINDOW_MS = 1_000;
/** A timer can fire this much early by `performance.now()`. */
const TIMER_TOLERANCE_MS = 1;

/** The servers run in this process, so the example must not block it. */
function runExample(app, [executable, ...flags], file, urls) {
  cpSync(join("examples", file), join(app, file));
  return new Promise((resolve) =>
    execFile(
      executable,
      [...flags, file, ...urls],
      { cwd: app, timeout: 60_000 },
      (error, stdout, stderr) =>
        resolve({ status: error ? error.code : 0, stdout, stderr }),
    )
  );
}

const linesOf = (text) => text.split("\n").filter(Boolean);

/** Starts a server that answers 429 beyond its quota, and otherwise calls `serve`. */
async function startQuotaServer({ perSecond, concurrency }, serve) {
  const acceptedTimes = [];
  const site = { acceptedPaths: [], rateLimitedCount: 0, openCount: 0 };
  const server = createServer(async ({ url: path }, response) => {
    const now = performance.now();
    const windowStart = acceptedTimes.at(-perSecond) ?? -Infinity;
    const isWindowFull = now - windowStart < WINDOW_MS - TIMER_TOLERANCE_MS;
    if (isWindowFull || site.openCount >= concurrency) {
      site.rateLimitedCount++;
      response.writeHead(429, { "retry-after": "1" }).end();
      return;
    }
    acceptedTimes.push(now);
    site.acceptedPaths.push(path);
    site.openCount++;
    const { status = 200, headers, body } = await serve(path, site);
    site.openCount--;
    response.writeHead(status, headers).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(site, {
    origin: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  });
}

const isFirstRequest = (path, { acceptedPaths }) =>
  acceptedPaths.filter((accepted) => accepted === path).length === 1;

export async function assertCrawlerKeepsToEachQuota(app, command) {
  const pages = Array.from({ length: 8 }, (_, id) => `/pages/${id}`);
  const homePage = [...pages, "/missing", "/flaky", "/moved", "/#top"]
    .map((link) => `<a href="${link}">`).join("");

  // No page is served until both hosts have two requests open, which one limit
  // for all hosts would not allow.
  let releasePages;
  const bothHostsAreBusy = new Promise((resolve) => releasePages = resolve);

  async function serve(path, site) {
    if (path === "/") return { body: homePage };
    if (path === "/missing") return { status: 404 };
    if (path === "/moved") {
      return { status: 301, headers: { location: "/new" } };
    }
    if (path === "/flaky" && isFirstRequest(path, site)) return { status: 503 };
    if (sites.every(({ openCount }) => openCount === 2)) releasePages();
    await bothHostsAreBusy;
    return { body: `<a href="/"><a href="${unlistedSite.origin}/">` };
  }

  const quota = { perSecond: 5, concurrency: 2 };
  const unlistedSite = await startQuotaServer(quota, () => ({}));
  const sites = [
    await startQuotaServer(quota, serve),
    await startQuotaServer(quota, serve),
  ];
  try {
    const origins = sites.map(({ origin }) => origin);
    const { status, stdout, stderr } = await runExample(
      app,
      command,
      "crawler.js",
      origins,
    );
    assert.deepEqual([status, stderr], [0, ""]);
    const okPaths = ["/", ...pages, "/flaky", "/new"];
    const expectedLines = origins.flatMap((origin) => [
      ...okPaths.map((path) => `200 ${origin}${path}`),
      `301 ${origin}/moved`,
      `404 ${origin}/missing`,
    ]);
    assert.deepEqual(linesOf(stdout).sort(), expectedLines.sort());
    for (const { rateLimitedCount, acceptedPaths } of sites) {
      assert.equal(rateLimitedCount, 0);
      assert.deepEqual(
        acceptedPaths.sort(),
        [...okPaths, "/flaky", "/moved", "/missing"].sort(),
      );
    }
    assert.deepEqual(unlistedSite.acceptedPaths, []);
  } finally {
    for (const site of [...sites, unlistedSite]) site.close();
  }
}

export async function assertApiClientWaitsAsAsked(app, command) {
  const quota = { perSecond: 2, concurrency: 1 };
  const site = await startQuotaServer(quota, (path) => {
    if (path === "/missing") return { status: 404 };
    if (path === "/later") {
      return { status: 429, headers: { "retry-after": "61" } };
    }
    return { body: JSON.stringify({ path }) };
  });
  try {
    const paths = ["/a", "/b", "/c", "/later", "/missing"];
    const { status, stdout, stderr } = await runExample(
      app,
      command,
      "api_client.js",
      paths.map((path) => site.origin + path),
    );
    assert.deepEqual(
      [status, linesOf(stdout).map((line) => JSON.parse(line).path)],
      [1, ["/a", "/b", "/c"]],
    );
    // Neither failure was retried.
    assert.deepEqual(site.acceptedPaths, paths);
    const messages = linesOf(stderr.replaceAll(site.origin, ""));
    assert.deepEqual(messages.filter((line) => line.startsWith("Gave up")), [
      "Gave up on /later: HTTP 429",
      "Gave up on /missing: HTTP 404",
    ]);
    // A client that retried too early would get a second 429 for the same path.
    const retries = messages.filter((line) => line.startsWith("Retrying"));
    assert.notEqual(retries.length, 0);
    assert.equal(new Set(retries).size, site.rateLimitedCount);
    for (const line of retries) {
      assert.match(line, / in 1(0\d\d|100) ms: HTTP 429$/);
    }
  } finally {
    site.close();
  }
}
