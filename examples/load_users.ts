import { limiter, map, retry, until } from "@bide/async";

// All callers together, retries included, stay within the service's quota.
export const api = limiter({
  limit: 5,
  rate: { count: 20, per: 1_000, from: "end" },
});

async function getJson(url: string, signal: AbortSignal): Promise<unknown> {
  const response = await fetch(url, { signal });
  if (response.ok) return await response.json();
  await response.body?.cancel();
  throw new Error(`HTTP ${response.status} from ${url}`);
}

export async function loadUsers(
  url: string,
  ids: number[],
  signal: AbortSignal,
) {
  // Give the service 30 s to come up.
  await until(({ signal }) => getJson(`${url}/health`, signal), {
    wait: 250,
    duration: 30_000,
    retryIf: () => true,
    signal,
  });

  // A request that hangs for 5 s is closed and made again.
  return await map(
    ids,
    (id, _index, { signal }) =>
      retry(({ signal }) => getJson(`${url}/users/${id}`, signal), {
        limiter: api,
        attempts: 3,
        attemptTimeout: 5_000,
        signal,
      }),
    { limit: 8, signal },
  );
}
