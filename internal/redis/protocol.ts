// What the script is given, and what it replies. A sync is one run of the script.
import type { RateConfig } from "../core/rate.ts";
import { LAYOUT_VERSION, STALE_MARKER } from "../redis_script/script.ts";
import { describe } from "../validation/describe.ts";

/** A rate limit, and the name of the sliding window that Redis keeps for it. */
export interface WindowSpec extends RateConfig {
  name: string;
  /** The rate limit no longer applies, but older tasks may still count in it. */
  isRemoved?: true;
}

/** A task as the script sees it. */
export interface TaskRecord {
  id: string;
  cost: number;
  /** By window name. Present only if the rate limits changed after its start. */
  periodsAfterEnd?: Record<string, number>;
}

/** Something that happened in this process. `ageMs` is how long ago. */
export type EventRecord =
  | { kind: "finish" | "charge" | "refund" } & TaskRecord
  | { kind: "pause"; ms: number; ageMs: number }
  | { kind: "resume"; ageMs: number };

/** Identifies one lifetime of the root key. Times are Redis's. */
export interface RootKeyLifetime {
  born: number;
  /** The key cannot expire sooner than this. */
  expiresAt: number;
}

/** The script's argument, as JSON. Times are milliseconds. */
export interface SyncMessage {
  /** The id of this process. */
  process: string;
  /** Counts this process's syncs, from 1. */
  number: number;
  /** The number of the last sync whose reply this process accepted. */
  heard: number;
  knownRoot: RootKeyLifetime | undefined;
  /** The script rejects the message as stale after this time. */
  validUntil: number | undefined;
  limit: number;
  windows: WindowSpec[];
  lease: number;
  /** How long Redis has to remember this process. */
  memory: number;
  pauseAfterLoss: number;
  /** How many earlier events have been acknowledged. */
  eventsBefore: number;
  events: EventRecord[];
  /** The running tasks whose leases are to be renewed. */
  holds: TaskRecord[];
  /** The costs of the tasks that want to start, in queue order. */
  asks: number[];
  /** How many tasks this process runs. It is left out if none is requested. */
  running: number | undefined;
}

export interface SyncReply {
  /** The first so many of the requested permits were granted. */
  grantedCount: number;
  /** When to request the rest again. */
  retryAfterMs: number;
  serverTime: number;
  /** Absent if the script changed nothing. */
  root: RootKeyLifetime | undefined;
  /** When a loss of data was last detected, or 0. */
  dataLostAt: number;
  /** The message arrived after its `validUntil`, and was ignored. */
  wasStale: boolean;
}

/** Every key has to expire, so no time may be longer than a year. */
export function capToOneYear(ms: number): number {
  return Math.min(ms, 365 * 86_400_000);
}

/** JSON has no `Infinity`. */
export function capToFinite(value: number): number {
  return Math.min(value, Number.MAX_VALUE);
}

/** Windows are numbered within their kind, so adding one of the other moves none. */
export function toWindowSpecs(rates: RateConfig[]): WindowSpec[] {
  const nextIndex = { cost: 0, count: 0 };
  return rates.map((rate) => {
    const kind = rate.byCost ? "cost" : "count";
    return {
      ...rate,
      name: `${kind}:${nextIndex[kind]++}`,
      capacity: capToFinite(rate.capacity),
      per: capToOneYear(rate.per),
    };
  });
}

/** The braces are a hash tag, which puts all of a limiter's keys in one slot. */
export function rootKeyOf(key: string): string {
  return `bide:{${key.replace(/[%{}]/g, encodeURIComponent)}}`;
}

/** The keys of a sync, in the order in which the script expects them. */
export function keysOf(rootKey: string, message: SyncMessage): string[] {
  const suffixes = [
    "places",
    "line",
    `process:${message.process}`,
    ...message.windows.flatMap((
      { name },
    ) => [`${name}:shares`, `${name}:amounts`]),
  ];
  const prefix = `${rootKey}:v${LAYOUT_VERSION}:`;
  return [rootKey, ...suffixes.map((suffix) => prefix + suffix)];
}

/** Clients return a string or a number of Redis's as text, a number or bytes. */
export function replyToText(reply: unknown): string {
  if (ArrayBuffer.isView(reply)) {
    return new TextDecoder().decode(reply as Uint8Array);
  }
  return typeof reply === "object" ? "" : String(reply);
}

export function parseSyncReply(
  reply: unknown,
  message: SyncMessage,
): SyncReply {
  const texts = Array.isArray(reply) ? reply.map(replyToText) : [];
  const wasStale = texts[4] === STALE_MARKER;
  if (wasStale) texts.pop();
  const [number, grantedCount = 0, retryAfterMs = 0, serverTime, ...rest] =
    texts.map(Number);
  if (
    !texts.every((text) => /^\d+$/.test(text)) || serverTime === undefined ||
    number !== message.number || grantedCount > message.asks.length
  ) throw invalidReplyError(reply);
  const [born, expiresAt = 0, dataLostAt = 0] = rest;
  const root = born ? { born, expiresAt } : undefined;
  return { grantedCount, retryAfterMs, serverTime, root, dataLostAt, wasStale };
}

export function invalidReplyError(reply: unknown): Error {
  return new TypeError(
    `Cannot share a quota as 'send' must resolve with Redis's reply: received ${
      describe(reply)
    }`,
  );
}
