import { limiter, retryingFetch } from "@bide/async";

/** Returns a `fetch` that adapts its rate to the server's quota. */
export function pacedFetch(): typeof fetch {
  const api = limiter();
  let perSecond = 10;
  let slowdowns = 0;

  async function send(input: string | Request, init: RequestInit) {
    const slowdownsBefore = slowdowns;
    api.pause(1_000 / perSecond);
    const response = await fetch(input, init);
    if (response.status === 429) {
      api.pause(250);
      // Slow down once for all the requests that were in flight together.
      if (slowdowns === slowdownsBefore) {
        slowdowns++;
        perSecond *= 0.8;
      }
    } else if (api.pending > 0) perSecond += slowdowns === 0 ? 1 : 0.02;
    return response;
  }

  return retryingFetch({ limiter: api, attempts: 10, wait: 0, fetch: send });
}
