import type { Stopwatch } from "../timers/stopwatch.ts";
import type { WindowSpec } from "./protocol.ts";

/** Redis's permission for one task to start, at this cost or less. */
export interface Grant {
  readonly id: string;
  cost: number;
  /** The rate limits under which it was granted. */
  readonly windows: WindowSpec[];
}

/** Something that has happened in this process, and that Redis has to know. */
export type LimiterEvent =
  | { kind: "finish" | "charge" | "refund"; grant: Grant }
  | { kind: "pause"; ms: number; ageMs: Stopwatch }
  | { kind: "resume"; ageMs: Stopwatch };

/** Whether Redis need not know of an event, if it gets the one directly after it. */
function supersedes(later: LimiterEvent, earlier: LimiterEvent): boolean {
  if (later.kind === "pause" && earlier.kind === "pause") {
    return later.ms >= earlier.ms - earlier.ageMs();
  }
  return later.kind === "charge" && earlier.kind === "charge" &&
    later.grant === earlier.grant;
}

/** Keeps events until Redis has acknowledged them. Counts never decrease. */
export class EventOutbox {
  acknowledgedCount = 0;
  sentCount = 0;
  readonly #unacknowledged: LimiterEvent[] = [];

  get addedCount(): number {
    return this.acknowledgedCount + this.#unacknowledged.length;
  }

  /** Whether the next message would have at least as many new events as repeats. */
  get isMostlyUnsent(): boolean {
    return this.addedCount - this.sentCount >=
      this.sentCount - this.acknowledgedCount;
  }

  add(event: LimiterEvent): void {
    const last = this.#unacknowledged[this.#unacknowledged.length - 1];
    const isLastUnsent = this.addedCount > this.sentCount;
    if (last && isLastUnsent && supersedes(event, last)) {
      this.#unacknowledged.pop();
    }
    this.#unacknowledged.push(event);
  }

  /** Returns all unacknowledged events, and marks them as sent. */
  takeForSending(): readonly LimiterEvent[] {
    this.sentCount = this.addedCount;
    return this.#unacknowledged;
  }

  /** Removes the events that were in the last message. */
  removeSent(): void {
    this.#unacknowledged.splice(0, this.sentCount - this.acknowledgedCount);
    this.acknowledgedCount = this.sentCount;
  }
}
