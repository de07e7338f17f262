// Polls a flaky server until it is healthy, then fetches all its resources with
// a concurrency limit, a rate limit and retries.
import { defer, map, retryingFetch, until } from "@bide/async";

export const RESOURCES = 200;
export const LIMIT = 12;
export const RATE = { count: 20, per: 250 };

// The timeout aborts the attempt, which closes a hung connection.
const apiFetch = retryingFetch({ attemptTimeout: 800 });

async function textOf(request: Promise<Response>): Promise<string> {
  const response = await request;
  const text = await response.text();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return text;
}

export async function fetchEverything(
  url: string,
  log: (line: string) => void,
): Promise<string[]> {
  const serverIsUp = until(
    ({ signal }) => textOf(fetch(`${url}/health`, { signal })),
    {
      wait: 200,
      duration: 10_000,
      retryIf: () => true,
      onRetry: ({ attempt, error }) =>
        log(`until  attempt ${attempt}: ${error}`),
    },
  );

  const addToJournal = defer((text: string) =>
    textOf(apiFetch(`${url}/journal/${text}`, { method: "POST" }))
  )
    .until(serverIsUp).resolves();
  const firstEntry = addToJournal("started");
  log(`defer  ${addToJournal.pending} call queued until the server is up`);

  await serverIsUp;
  await firstEntry;
  log("until  the server is up, and the queued call has been sent");

  log(`map    ${LIMIT} at once, ${RATE.count} starts in any ${RATE.per} ms`);
  const urls = Array.from(
    { length: RESOURCES },
    (_, id) => `${url}/resources/${id}`,
  );
  const bodies = await map(
    urls,
    (url, _index, { signal }) => textOf(apiFetch(url, { signal })),
    {
      limit: LIMIT,
      rate: RATE,
      onProgress({ done, total }) {
        if (done % 40 === 0) log(`map    ${done}/${total}`);
      },
    },
  );
  await addToJournal("finished");
  return bodies;
}
