// Crawls the given sites, with a concurrency limit and a rate limit for each host.
//
//   node crawler.js <url>...
//   deno run --allow-net crawler.js <url>...
import process from "node:process";
import { limiter, limiterGroup, retryingFetch } from "@bide/async";

const MAX_PAGES = 1_000;

const hosts = limiterGroup(() =>
  limiter({
    limit: 2,
    // With "end", network delays cannot bring two requests closer together.
    rate: { count: 5, per: 1_000, from: "end" },
  })
);

const crawl = retryingFetch((url) => ({
  limiter: hosts.get(url.host),
  attemptTimeout: 30_000,
  bodyTimeout: 30_000,
  holdSlot: true,
}));

/** Returns a page's status and links. */
async function fetchPage(url) {
  // If fetch followed a redirect, the limiter would not count the second request.
  const response = await crawl(url, { redirect: "manual" });
  const { status, headers } = response;
  const html = await response.text();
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
    const { status, links } = await fetchPage(url);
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
