import { parseHttpDate } from "./date.ts";
import { readHeaderValues } from "./headers.ts";

const DECIMAL_PATTERN = /^\d+(\.\d+)?$/;

/** Returns the milliseconds that a response's headers ask a client to wait. */
export function readServerWaitMs(
  headers: object,
  statuses: unknown[],
): number | undefined {
  const [sentAt = ""] = readHeaderValues(headers, "date");
  const now = parseHttpDate(sentAt, Date.now()) ?? Date.now();
  const waitsIn = (name: string) =>
    readHeaderValues(headers, name).map((text) => parseWaitMs(text, now));
  const resetWaits = (prefix: string) => {
    const isExhausted = readHeaderValues(headers, `${prefix}-remaining`)
      .some((text) => parseDecimal(text) === 0);
    return statuses.includes(429) || isExhausted
      ? waitsIn(`${prefix}-reset`)
      : [];
  };
  const exactWaits = readHeaderValues(headers, "retry-after-ms");
  return longestWait(exactWaits.map(parseDecimal)) ??
    longestWait(waitsIn("retry-after")) ??
    longestWait(resetWaits("ratelimit")) ??
    longestWait(resetWaits("x-ratelimit"));
}

function parseDecimal(text: string): number {
  return DECIMAL_PATTERN.test(text) ? Number(text) : NaN;
}

function parseWaitMs(text: string, now: number): number {
  if (!DECIMAL_PATTERN.test(text)) {
    return (parseHttpDate(text, now) ?? NaN) - now;
  }
  const number = Number(text);
  // Multiplying by 1,000 would make 1.1 s slightly more than 1,100 ms.
  const secondsInMs = Number(`${text}e3`);
  if (number >= 1e12) return number - now;
  return number >= 1e9 ? secondsInMs - now : secondsInMs;
}

function longestWait(waits: number[]): number | undefined {
  const usable = waits.filter((ms) => ms > 0 && ms < Infinity);
  return usable.length > 0 ? Math.max(...usable) : undefined;
}
