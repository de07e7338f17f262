import { type HeaderTable, splitHeaderValues } from "./headers.ts";

/** One rate limit that a response reports. Its values are still header text. */
export interface ReportedRateLimit {
  remaining: string[];
  reset: string[];
}

/** The parameters of the IETF `RateLimit` field, in current and older drafts. */
const IETF_PARAMETERS = /* @__PURE__ */ new Map<
  string,
  keyof ReportedRateLimit
>([
  ["r", "remaining"],
  ["remaining", "remaining"],
  ["t", "reset"],
  ["reset", "reset"],
]);

/** The closing quote is optional, so that no text is ever scanned twice. */
const QUOTED_STRING_PATTERN = /"(?:[^"\\]|\\.)*"?/g;

/** Lists the rate limits in the reset headers and in the `RateLimit` field. */
export function readRateLimits(headers: HeaderTable): ReportedRateLimit[] {
  const limits = parseIetfRateLimitField(headers.get("ratelimit"));
  for (const [name, text] of headers) {
    if (!/rate-?limit/.test(name) || !name.includes("reset")) continue;
    const remaining = headers.get(name.replace("reset", "remaining"));
    limits.push({
      remaining: splitHeaderValues(remaining),
      reset: splitHeaderValues(text),
    });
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
      const key = IETF_PARAMETERS.get(name);
      if (!key) continue;
      // A repeated parameter belongs to the next limit.
      if (!current || current[key].length > 0) {
        current = { remaining: [], reset: [] };
        limits.push(current);
      }
      current[key].push(value);
    }
  }
  return limits;
}
