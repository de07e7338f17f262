// Polls a flaky server until it is healthy, then fetches all its resources with
// a concurrency limit, a rate limit and retries.
import { backoff, defer, map, retry, retryAfter, until } from "@bide/async";

export const RESOURCES = 200;
export const LIMIT = 12;
export const RATE = { count: 20, per: 250 };

class HttpError extends Error {
  readonly retryAfterMs: number | undefined;

  constructor(response: Response) {
    super(`HTTP ${response.status}`);
    this.retryAfterMs = retryAfter(response);
  }
}

async function getText(url: string, init?: RequestInit): Promise<string> {
  const response = await fetch(url, init);
  const text = await response.text();
  if (!response.ok) throw new HttpError(response);
  return text;
}

const fallbackWait = backoff();

function getWithRetries(url: string, signal: AbortSignal): Promise<string> {
  return retry(({ signal }) => getText(url, { signal }), {
    signal,
    // Aborts the attempt's signal, which closes a hung connection.
    attemptTimeout: 800,
    wait: ({ attempt, error }) =>
      (error instanceof HttpError && error.retryAfterMs) ||
      fallbackWait({ attempt }),
  });
}

export async function fetchEverything(
  url: string,
  log: (line: string) => void,
): Promise<string[]> {
  const serverIsUp = until(
    ({ signal }) => getText(`${url}/health`, { signal }),
    {
      wait: 200,
      duration: 10_000,
      retryIf: () => true,
      onRetry: ({ attempt, error }) =>
        log(`until  attempt ${attempt}: ${error}`),
    },
  );

  const addToJournal = defer((text: string) =>
    getText(`${url}/journal/${text}`, { method: "POST" })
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
    (url, _index, { signal }) => getWithRetries(url, signal),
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
