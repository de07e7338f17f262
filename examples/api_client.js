// Fetches JSON from each URL in turn. It waits as long as the server asks before
// a retry, but gives up if the server asks for more than a minute.
//
//   node api_client.js <url>...
//   deno run --allow-net api_client.js <url>...
import process from "node:process";
import { retryingFetch } from "@bide/async";

const apiFetch = retryingFetch((url) => ({
  attempts: 5,
  attemptTimeout: 30_000,
  onRetry({ result, error, wait }) {
    const reason = result ? `HTTP ${result.status}` : error.message;
    console.error(`Retrying ${url} in ${wait} ms: ${reason}`);
  },
}));

async function getJson(url) {
  const response = await apiFetch(url);
  const text = await response.text();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return JSON.parse(text);
}

const urls = process.argv.slice(2);
if (urls.length === 0) {
  console.error("Usage: api_client.js <url>...");
  process.exitCode = 2;
}
for (const url of urls) {
  try {
    console.log(JSON.stringify(await getJson(url)));
  } catch (error) {
    console.error(`Gave up on ${url}: ${error.message}`);
    process.exitCode = 1;
  }
}
