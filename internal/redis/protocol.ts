import { describe } from "../validation/describe.ts";
import { randomId } from "../runtime/host.ts";
import type { RateConfig } from "../core/rate.ts";
import type { LimiterConfig } from "../limiter/options.ts";
import type { RedisConfig } from "./options.ts";
import { LAYOUT, OTHER_LAYOUT, SCRIPT } from "./script.ts";

/** Leave for one task to start, at that cost or less. */
export interface Grant {
  readonly id: string;
  cost: number;
}

/** What has happened here, and Redis has to know. */
export type Event =
  | { kind: "finish" | "charge" | "refund" } & Grant
  | { kind: "pause"; ms: number }
  | { kind: "resume" };

export interface Question {
  bounds: LimiterConfig;
  /** The costs of the tasks that would like to start, in their order. */
  asks: number[];
  /** The running tasks whose leases are to be renewed. */
  holds: Grant[];
}

export interface Answer {
  /** For the first so many of the asks. */
  grants: Grant[];
  /** When to ask again for the rest. */
  wait: number;
  /** To be called if it is acted on. If not, the next exchange undoes it. */
  accept(): void;
}

/** An error that asking again cannot mend. */
export class LayoutError extends Error {}

/** Every key has to expire, so no time is longer than a year. */
const finite = (ms: number) => Math.min(ms, 365 * 86_400_000);

/** One process's side of the script: its keys, its messages and its replies. */
export class ScriptProtocol {
  readonly #settings: RedisConfig;
  readonly #root: string;
  /** Until an accepted answer shows that they have arrived. */
  readonly #events: Event[] = [];
  #eventsBefore = 0;
  #exchanges = 0;
  #heard = 0;
  /** Redis's time at that exchange. */
  #seenAt = 0;
  #process: string | undefined;
  #digest: string | undefined;

  constructor(settings: RedisConfig) {
    const tag = settings.key.replace(/[%{}]/g, encodeURIComponent);
    this.#settings = settings;
    this.#root = `bide:{${tag}}`;
  }

  /** For the next exchange to take along. */
  note(event: Event): void {
    if (event.kind === "pause") event.ms = finite(event.ms);
    this.#events.push(event);
  }

  async exchange(question: Question): Promise<Answer> {
    // Not sooner: Workers give no random values while a module loads.
    const process = this.#process ??= randomId();
    const number = ++this.#exchanges;
    const eventsSent = this.#events.length;
    const { asks, bounds } = question;
    const reply = await this.#run(this.#keys(bounds), this.#message(question));
    const [granted, wait, now] = readReply(reply, number, asks.length);
    const grants = asks.slice(0, granted).map((cost, index) => ({
      id: `${process}:${number}:${index + 1}`,
      cost,
    }));
    const accept = () => {
      this.#events.splice(0, eventsSent);
      this.#eventsBefore += eventsSent;
      this.#heard = number;
      this.#seenAt = now;
    };
    return { grants, wait, accept };
  }

  #keys({ rates }: LimiterConfig): string[] {
    const windows = rates.flatMap((quota, position) => {
      const name = nameOf(quota, rates.slice(0, position));
      return [`${name}:shares`, `${name}:amounts`];
    });
    const names = ["places", "line", `process:${this.#process}`, ...windows];
    return [
      this.#root,
      ...names.map((name) => `${this.#root}:v${LAYOUT}:${name}`),
    ];
  }

  #message({ bounds: { limit, rates }, asks, holds }: Question): string {
    const lease = finite(this.#settings.lease);
    const windows = rates.map((quota) => ({
      ...quota,
      capacity: Math.min(quota.capacity, Number.MAX_VALUE),
      per: finite(quota.per),
    }));
    const longest = Math.max(0, ...windows.map(({ per }) => per));
    const untilRenewed = limit === Infinity ? 0 : 2 * this.#settings.renewal;
    return JSON.stringify({
      process: this.#process,
      number: this.#exchanges,
      heard: this.#heard,
      seenAt: this.#seenAt,
      limit: Math.min(limit, Number.MAX_VALUE),
      windows,
      lease,
      memory: lease + longest,
      pauseAfterLoss: Math.max(longest, untilRenewed),
      eventsBefore: this.#eventsBefore,
      events: this.#events,
      holds,
      asks,
    });
  }

  async #run(keys: string[], message: string): Promise<unknown> {
    const { send, key } = this.#settings;
    const rest = [`${keys.length}`, ...keys, message];
    try {
      this.#digest ??= readDigest(
        await send(["SCRIPT", "LOAD", SCRIPT], this.#root),
      );
      try {
        return await send(["EVALSHA", this.#digest, ...rest], this.#root);
      } catch (error) {
        if (!textOf(error).includes("NOSCRIPT")) throw error;
        return await send(["EVAL", SCRIPT, ...rest], this.#root);
      }
    } catch (error) {
      const [, found] = textOf(error).match(`${OTHER_LAYOUT} (\\w+)`) ?? [];
      if (!found) throw error;
      throw new LayoutError(
        `Cannot share the quota ${
          describe(key)
        }, as Redis has it in layout ${found} and this release uses layout ${LAYOUT}: run the same release everywhere, or give another 'key'`,
      );
    }
  }
}

/** Counted within its kind, so that adding a rate of the other moves nothing. */
function nameOf({ byCost }: RateConfig, earlier: RateConfig[]): string {
  const index = earlier.filter((other) => other.byCost === byCost).length;
  return `${byCost ? "cost" : "count"}:${index}`;
}

function textOf(error: unknown): string {
  const text = (error as Error | undefined)?.message ?? error;
  return typeof text === "string" ? text : "";
}

function readDigest(reply: unknown): string {
  if (typeof reply === "string" && /^[\da-f]{40}$/.test(reply)) return reply;
  throw nonsense(reply);
}

function readReply(
  reply: unknown,
  exchange: number,
  asked: number,
): [granted: number, wait: number, now: number] {
  const isWhole = (one: unknown) => /^\d+$/.test(String(one));
  if (Array.isArray(reply) && reply.length === 4 && reply.every(isWhole)) {
    const [number, granted, wait, now] = reply.map(Number);
    if (number === exchange && granted! <= asked) {
      return [granted!, wait!, now!];
    }
  }
  throw nonsense(reply);
}

function nonsense(reply: unknown): Error {
  return new TypeError(
    `Cannot share a quota as 'send' must resolve with Redis's reply: received ${
      describe(reply)
    }`,
  );
}
