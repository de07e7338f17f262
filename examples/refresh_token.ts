import { retryingFetch } from "@bide/async";

export function authorizedFetch(logIn: () => Promise<string>) {
  const apiFetch = retryingFetch();
  let login: Promise<string> | undefined;

  async function send(url: string, isLastTry = false): Promise<Response> {
    const used = login ??= logIn();
    // Only the first caller to see this login fail discards it.
    const discard = () => {
      if (login === used) login = undefined;
    };
    used.catch(discard);
    const headers = { authorization: `Bearer ${await used}` };
    const response = await apiFetch(url, { headers });
    if (response.status !== 401 || isLastTry) return response;
    response.body?.cancel().catch(() => {});
    discard();
    return send(url, true);
  }

  return (url: string) => send(url);
}
