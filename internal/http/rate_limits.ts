import { type HeaderTable, splitHeaderValues } from "./headers.ts";

/** One rate limit that a response reports. Its values are still header text. */
export interface ReportedRateLimit {
  remaining: string[];
  reset: string[];
  /** The size of the quota. */
  limit: string[];
  /** The name of the reset header, if the limit has headers of its own. */
  header?: string;
}

type Field = "remaining" | "reset" | "limit";

/** The parameters of the IETF `RateLimit` field, in current and older drafts. */
const IETF_PARAMETERS: Record<string, Field> = {
  r: "remaining",
  remaining: "remaining",
  t: "reset",
  reset: "reset",
  limit: "limit",
};

/** The closing quote is optional, so that no text is ever scanned twice. */
const QUOTED_STRING_PATTERN = /"(?:[^"\\]|\\.)*"?/g;

/** Lists the rate limits in the reset headers and in the `RateLimit` field. */
export function readRateLimits(headers: HeaderTable): ReportedRateLimit[] {
  const limits = parseIetfRateLimitField(headers.get("ratelimit"));
  for (const header of headers.keys()) {
    if (!header.includes("reset")) continue;
    const valuesOf = (field: Field) =>
      splitHeaderValues(headers.get(header.replace("reset", field)));
    const remaining = valuesOf("remaining");
    const reset = valuesOf("reset");
    const limit = valuesOf("limit");
    // Lists of equal length have one value for each window.
    const windowCount = remaining.length === reset.length ? reset.length : 1;
    for (let index = 0; index < windowCount; index++) {
      const pick = (values: string[]) =>
        windowCount > 1 ? values.slice(index, index + 1) : values;
      limits.push({
        header,
        remaining: pick(remaining),
        reset: pick(reset),
        limit: pick(limit),
      });
    }
  }
  return limits;
}

/**
 * In the current draft, each comma-separated member is a limit, as in
 * `"burst";r=0;t=30, "day";r=9;t=600`. In older drafts, several members make up
 * one limit, as in `limit=100, remaining=0, reset=30`.
 */
function parseIetfRateLimitField(text = ""): ReportedRateLimit[] {
  const limits: ReportedRateLimit[] = [];
  let current: ReportedRateLimit | undefined;
  // A policy's name may contain any of the separators.
  for (const member of text.replace(QUOTED_STRING_PATTERN, "").split(",")) {
    const startsWithPolicyName = !/^[^;=]*=/.test(member);
    if (startsWithPolicyName) current = undefined;
    for (const parameter of member.split(";")) {
      const [name = "", value = ""] = parameter.trim().split("=");
      const key = IETF_PARAMETERS[name];
      // A name such as "constructor" finds an inherited function or object.
      if (typeof key !== "string") continue;
      // A repeated parameter belongs to the next limit.
      if (!current || current[key].length > 0) {
        current = { remaining: [], reset: [], limit: [] };
        limits.push(current);
      }
      current[key].push(value);
    }
  }
  return limits;
}
