import { TimeoutError } from "../../timeout_error.ts";
import { LAYOUT_ERROR_PREFIX, LAYOUT_VERSION } from "../redis_script/script.ts";
import { describe } from "../validation/describe.ts";
import type { RedisConfig } from "./options.ts";

/** The key is stored in another layout, so retrying cannot help. */
export class LayoutError extends Error {}

/** A client may reject with an error, a string or anything else. */
export function errorMessageOf(error: unknown): string {
  const message = (error as Error | undefined)?.message ?? error;
  return typeof message === "string" ? message : "";
}

/** Returns a `LayoutError` if that is what the script failed with. */
export function asLayoutError(
  error: unknown,
  { key }: RedisConfig,
): LayoutError | undefined {
  const [, layout] =
    errorMessageOf(error).match(`${LAYOUT_ERROR_PREFIX} (\\w+)`) ?? [];
  if (!layout) return undefined;
  return new LayoutError(
    `Cannot share the quota ${
      describe(key)
    }, as Redis has it in layout ${layout} and this release uses layout ${LAYOUT_VERSION}: run the same release everywhere, or give another 'key'`,
  );
}

/** Redis starts an error with its kind, as in "WRONGPASS invalid…". A system error, such as ECONNRESET, starts with E. */
const ERROR_REPLY_PATTERN = /^(ERR|OOM|[A-DF-Z][A-Z]{3,}) /;

function noAnswerText(ms: number, key: string): string {
  return `Redis did not answer within ${ms}ms, for the quota ${describe(key)}`;
}

export function replyTimeoutError({ key, replyTimeoutMs }: RedisConfig): Error {
  return new TimeoutError(noAnswerText(replyTimeoutMs, key));
}

export function outageError(
  { key, outage }: RedisConfig,
  cause: unknown,
): Error {
  const reason = describe(cause);
  const text = ERROR_REPLY_PATTERN.test(errorMessageOf(cause))
    ? `Redis refused the commands of the quota ${
      describe(key)
    } for ${outage}ms: ${reason}`
    : `${noAnswerText(outage, key)}; the last error was ${reason}`;
  return Object.assign(new TimeoutError(text, { cause }), {
    code: "ERR_REDIS_OUTAGE",
  });
}

export function dataLossError({ key }: RedisConfig): Error {
  return new Error(
    `Redis has lost data of the quota ${
      describe(key)
    }, so its limits may be exceeded: all processes pause for up to 60 s, or until resume()`,
  );
}

export function leaseExpiredError({ key, lease }: RedisConfig): Error {
  return new Error(
    `A running task could not renew its 'lease' of ${lease}ms, so the limits of the quota ${
      describe(key)
    } may have been exceeded`,
  );
}
