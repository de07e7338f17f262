import type { Verdict } from "../core/endings.ts";
import { readResponseHeaders } from "../http/headers.ts";
import { readServerWaitMs } from "../http/server_wait.ts";
import type { FetchConfig } from "./options.ts";
import type { RequestSnapshot } from "./request_snapshot.ts";

/** What follows from one response. */
export interface ResponseRuling {
  /** It is the answer to the request, and no reason to send that again. */
  isAccepted: boolean;
  mayRetry: boolean;
  /** The wait that the server asks for before a retry, or 0. */
  serverWaitMs: number;
  /** How long to pause the limiter, or 0. */
  pauseMs: number;
  verdict: Verdict;
}

/**
 * The codes of Node, Bun, undici and node-fetch for a request that they will never
 * send, a redirect that they will not follow, and a certificate that they reject.
 * Bun's code for an "unknown" certificate error is left out, as a reset gives it.
 */
const PERMANENT_CODE_PATTERN =
  /INVALID_(URL|ARG|CHAR|HTTP_TOKEN|CA|PURPOSE)|NOT_SUPPORTED|(PATH|REQ_CONTENT)_LENGTH|HOSTNAME_MISMATCH|Redirect|CERT(?!IFICATE_VERIFICATION)|UNABLE_TO_VERIFY/;

/** The same, for the errors that have only text. */
const PERMANENT_TEXT_PATTERN =
  /invalid (URL|peer certificate)|redirect (count|mode)|(many|maximum|maximum number of|unexpected) redirect/i;

function hasIdempotencyKey({ headers }: RequestSnapshot): boolean {
  return Boolean(headers?.get("idempotency-key"));
}

/** Whether the request may be sent again, although it may have been carried out. */
export function isRepeatable(
  request: RequestSnapshot,
  { methods }: FetchConfig,
): boolean {
  return !request.isSingleUse &&
    (methods.includes(request.method) || hasIdempotencyKey(request));
}

/** No field marks a network error, so any error that is not known to be permanent is one. */
export function isPermanent(error: unknown, request: RequestSnapshot): boolean {
  const errors = [error, (error as Error | undefined)?.cause];
  return request.isInvalid() || errors.some((link) => {
    const { code, message } = Object(link);
    return PERMANENT_CODE_PATTERN.test(code) ||
      PERMANENT_TEXT_PATTERN.test(message);
  });
}

export function judgeResponse(
  response: Response,
  request: RequestSnapshot,
  attempt: number,
  config: FetchConfig,
): ResponseRuling {
  const { statuses, maxRetryAfter } = config;
  const { status } = response;
  const isListed = statuses.includes(status);
  // A resend finds that the server is still working on the first request.
  const isStillRunning = status === 409 && attempt > 1 &&
    hasIdempotencyKey(request);
  const mayAskToWait = isListed || isStillRunning || status === 429 ||
    status === 403;
  const serverWaitMs = mayAskToWait ? readResponseWaitMs(response) : 0;
  const isThrottled = status === 429 || (status === 403 && serverWaitMs > 0);

  // A throttled request was not carried out, unless a redirect came first.
  const isRetriedAsThrottled = isThrottled && statuses.includes(429);
  const isSafe = isRepeatable(request, config) ||
    (isRetriedAsThrottled && !response.redirected && !request.isSingleUse);
  const mayRetry = (isRetriedAsThrottled || isListed || isStillRunning) &&
    isSafe && serverWaitMs <= maxRetryAfter &&
    response.headers?.get("x-should-retry") !== "false";

  let pauseMs = serverWaitMs;
  if (!isThrottled && !isListed) {
    pauseMs = config.limiter ? readExhaustedQuotaMs(response) : 0;
  }
  return {
    isAccepted: !(isThrottled || isListed || isStillRunning),
    mayRetry,
    serverWaitMs,
    pauseMs: pauseMs <= maxRetryAfter ? pauseMs : 0,
    verdict: isThrottled ? "neither" : status >= 500 ? "failure" : "success",
  };
}

function readResponseWaitMs(response: Response): number {
  return readServerWaitMs(readResponseHeaders(response), [response.status]) ??
    0;
}

/** Ignores `Retry-After`, which on a success says when to poll, and is no limit. */
function readExhaustedQuotaMs(response: Response): number {
  // This runs for every response, and most report no limit.
  if (![...response.headers?.keys?.() ?? []].some(mayReportReset)) return 0;
  const table = readResponseHeaders(response);
  for (const name of table.keys()) {
    if (name.includes("retry-after")) table.delete(name);
  }
  return readServerWaitMs(table, []) ?? 0;
}

function mayReportReset(headerName: string): boolean {
  return headerName.includes("reset") || headerName === "ratelimit";
}
