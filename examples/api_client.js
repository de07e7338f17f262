// Fetches JSON from each URL in turn. It waits as long as the server asks before
// a retry, but gives up if the server asks for more than a minute.
//
//   node api_client.js <url>...
//   deno run --allow-net api_client.js <url>...
import process from "node:process";
import { backoff, retry, retryAfter } from "@bide/async";

const MAX_WAIT_MS = 60_000;

class HttpError extends Error {
  constructor(response) {
    super(`HTTP ${response.status}`);
    // `retryAfter` looks for the headers here.
    this.response = response;
  }
}

/** A 4xx other than 429 would only fail again. */
function isRetryable(error) {
  if (!(error instanceof HttpError)) return true;
  const { status } = error.response;
  return status === 429 || status >= 500;
}

const fallbackWait = backoff();

function getJson(url) {
  return retry(async ({ signal }) => {
    const response = await fetch(url, { signal });
    if (response.ok) return await response.json();
    // An unread body would keep its connection open.
    await response.body?.cancel();
    throw new HttpError(response);
  }, {
    attempts: 5,
    attemptTimeout: 30_000,
    retryIf: isRetryable,
    wait(failed) {
      const ms = retryAfter(failed.error) ?? fallbackWait(failed);
      // `false` gives up, and the call rejects with the attempt's error.
      return ms <= MAX_WAIT_MS ? ms : false;
    },
    onRetry({ error, wait }) {
      console.error(`Retrying ${url} in ${wait} ms: ${error.message}`);
    },
  });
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
