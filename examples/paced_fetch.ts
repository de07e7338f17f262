import { limiter, retryAfter, until } from "@bide/async";

/** Returns a `fetch` that adapts its rate to the server's quota. */
export function pacedFetch(): (url: string) => Promise<Response> {
  const api = limiter();
  let perSecond = 10;
  let slowdowns = 0;

  async function send(url: string, signal: AbortSignal): Promise<Response> {
    const slowdownsBefore = slowdowns;
    api.pause(1_000 / perSecond);
    const response = await fetch(url, { signal });
    if (response.status === 429) {
      api.pause(Math.min(retryAfter(response) ?? 250, 60_000));
      // Slow down once for all the requests that were in flight together.
      if (slowdowns === slowdownsBefore) {
        slowdowns++;
        perSecond *= 0.8;
      }
    } else if (api.pending > 0) perSecond += slowdowns === 0 ? 1 : 0.02;
    return response;
  }

  return (url) =>
    until(({ signal }) => send(url, signal), ({ status }) => status !== 429, {
      limiter: api,
      attempts: 10,
      onDiscard: (response) => response.body?.cancel().catch(() => {}),
    });
}
