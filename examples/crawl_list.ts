import * as bide from "@bide/async";

export function crawl(urls: string[]) {
  const hosts = new Map<string, bide.RetryingFetchOptions>();
  const get = bide.retryingFetch(({ host }) => {
    const options = hosts.get(host) ??
      { limiter: bide.limiter({ limit: 5 }), breaker: bide.circuitBreaker() };
    hosts.set(host, options);
    return { ...options, attemptTimeout: 10_000 };
  });
  const read = async (page: Response) => [page.status, await page.text()];
  return bide.mapSettled(urls, (url) => get(url).then(read));
}
