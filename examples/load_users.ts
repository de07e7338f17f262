import { limiter, map, retry, until } from "@bide/async";

export const api = limiter({
  limit: 5,
  rate: { count: 20, per: 1_000, from: "end" },
});

async function getJson(url: string, signal: AbortSignal): Promise<unknown> {
  const response = await fetch(url, { signal });
  if (response.ok) return await response.json();
  await response.body?.cancel();
  throw new Error(`HTTP ${response.status}`, { cause: response });
}

function retryIf(error: unknown): boolean {
  const { cause } = error as Error;
  if (!(cause instanceof Response)) return true; // A network error
  return cause.status === 429 || cause.status >= 500;
}

export async function loadUsers(
  url: string,
  ids: number[],
  signal: AbortSignal,
) {
  await until(({ signal }) => getJson(`${url}/health`, signal), {
    wait: 250,
    duration: 30_000,
    retryIf,
    signal,
  });
  return await map(
    ids,
    (id, _index, { signal }) =>
      retry(({ signal }) => getJson(`${url}/users/${id}`, signal), {
        limiter: api,
        attemptTimeout: 5_000,
        retryIf,
        signal,
      }),
    { limit: 8, signal },
  );
}
