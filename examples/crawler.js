// Crawls the given sites, with a concurrency limit and a rate limit for each host.
//
//   node crawler.js <url>...
//   deno run --allow-net crawler.js <url>...
import process from "node:process";
import { limiter, limiterGroup, retry, retryAfter } from "@bide/async";

const MAX_PAGES = 1_000;
const MAX_PAUSE_MS = 60_000;

const hosts = limiterGroup(() =>
  limiter({
    limit: 2,
    // With "end", network delays cannot bring two requests closer together.
    rate: { count: 5, per: 1_000, from: "end" },
    pauseFor(error) {
      const ms = retryAfter(error);
      return ms && Math.min(ms, MAX_PAUSE_MS);
    },
  })
);

/** Returns a page's status and links. It throws only if a retry might help. */
async function fetchPage(url, signal) {
  // If fetch followed a redirect, the limiter would not count the second request.
  const response = await fetch(url, { signal, redirect: "manual" });
  const { status, headers } = response;
  const html = await response.text();
  if (status === 429 || status >= 500) {
    throw new Error(`HTTP ${status}`, { cause: response });
  }
  const links = Array.from(
    html.matchAll(/href="([^"]*)"/g),
    ([, link]) => link,
  );
  if (headers.has("location")) links.push(headers.get("location"));
  return { status, links };
}

const startUrls = process.argv.slice(2).map((text) => new URL(text));
const allowedOrigins = new Set(startUrls.map(({ origin }) => origin));
const visitedUrls = new Set();

async function visit(url) {
  url.hash = "";
  if (!allowedOrigins.has(url.origin) || visitedUrls.has(url.href)) return;
  if (visitedUrls.size >= MAX_PAGES) return;
  visitedUrls.add(url.href);
  try {
    const { status, links } = await retry(
      ({ signal }) => fetchPage(url, signal),
      { limiter: hosts.get(url.host), attempts: 3, attemptTimeout: 30_000 },
    );
    console.log(`${status} ${url}`);
    // The page's slot is free by now, so awaiting its links cannot deadlock.
    const validLinks = links.filter((link) => URL.canParse(link, url));
    await Promise.all(validLinks.map((link) => visit(new URL(link, url))));
  } catch (error) {
    console.error(`Gave up on ${url}: ${error.message}`);
    process.exitCode = 1;
  }
}

if (startUrls.length === 0) {
  console.error("Usage: crawler.js <url>...");
  process.exitCode = 2;
}
await Promise.all(startUrls.map(visit));
