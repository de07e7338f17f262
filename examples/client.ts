// Waits for a server, then fetches from it politely, whatever it does.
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

const otherwise = backoff();

function getPatiently(url: string, signal: AbortSignal): Promise<string> {
  return retry(({ signal }) => getText(url, { signal }), {
    signal,
    // Aborts the attempt's signal, which closes a hung connection.
    attemptTimeout: 800,
    wait: ({ attempt, error }) =>
      (error instanceof HttpError && error.retryAfterMs) ||
      otherwise({ attempt }),
  });
}

export async function fetchEverything(
  url: string,
  say: (line: string) => void,
): Promise<string[]> {
  const up = until(({ signal }) => getText(`${url}/health`, { signal }), {
    wait: 200,
    duration: 10_000,
    retryIf: () => true,
    onRetry: ({ attempt, error }) => say(`until  attempt ${attempt}: ${error}`),
  });

  const note = defer((text: string) =>
    getText(`${url}/journal/${text}`, { method: "POST" })
  )
    .until(up).resolves();
  const firstNote = note("started");
  say(`defer  ${note.pending} call held until the server is up`);

  await up;
  await firstNote;
  say("until  the server is up, and the held call has been sent");

  say(`map    ${LIMIT} at once, ${RATE.count} starts in any ${RATE.per} ms`);
  const urls = Array.from(
    { length: RESOURCES },
    (_, id) => `${url}/resources/${id}`,
  );
  const bodies = await map(
    urls,
    (url, _index, { signal }) => getPatiently(url, signal),
    {
      limit: LIMIT,
      rate: RATE,
      onProgress({ done, total }) {
        if (done % 40 === 0) say(`map    ${done}/${total}`);
      },
    },
  );
  await note("finished");
  return bodies;
}
