import { limiter, map, retryingFetch } from "@bide/async";

export const api = limiter({
  limit: 5,
  rate: { count: 20, per: 1_000, from: "end" },
});
const apiFetch = retryingFetch({ limiter: api, attemptTimeout: 5_000 });
const patientFetch = retryingFetch({
  attempts: 120,
  wait: 250,
  duration: 30_000,
});

async function readJson(response: Response): Promise<unknown> {
  const text = await response.text();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return JSON.parse(text);
}

export async function loadUsers(
  url: string,
  ids: number[],
  signal: AbortSignal,
) {
  await patientFetch(`${url}/health`, { signal }).then(readJson);
  return await map(
    ids,
    (id, _index, { signal }) =>
      apiFetch(`${url}/users/${id}`, { signal }).then(readJson),
    { limit: 8, signal },
  );
}
