import { type Permit, RateWindow } from "../core/rate_window.ts";
import { RecoveringTimerSet } from "./timer_recovery.ts";
import type { LimiterConfig } from "./options.ts";
import type { PermitSource, QueueView } from "./permit_source.ts";

/** The room of a limiter that one process has to itself. */
export class LocalPermitSource implements PermitSource {
  timers: readonly RecoveringTimerSet[] = [];
  readonly #onRoom: () => void;
  readonly #pauses = new RecoveringTimerSet();
  #windows: RateWindow<RecoveringTimerSet>[] = [];
  #limit = Infinity;
  #running = 0;

  constructor(callers: QueueView) {
    this.#onRoom = () => callers.dispatch();
  }

  canAcquire(cost: number): boolean {
    return this.#running < this.#limit && this.#pauses.isEmpty &&
      this.#windows.every((window) => window.canAcquire(cost));
  }

  acquire(cost: number): Permit {
    const shares = this.#windows.map((window) => window.acquire(cost));
    this.#running++;
    return {
      charge: (cost) => shares.forEach((share) => share.charge(cost)),
      release: () => {
        this.#running--;
        for (const share of shares) share.release();
      },
    };
  }

  pause(ms: number): void {
    this.#pauses.add(ms, this.#onRoom);
  }

  resume(): void {
    this.#pauses.clear();
  }

  update({ limit, rates }: LimiterConfig): void {
    const before = this.#windows;
    this.#limit = limit;
    this.#windows = rates.map((quota, position) => {
      const window = before[position];
      return window?.config.byCost === quota.byCost
        ? Object.assign(window, { config: quota })
        : new RateWindow(quota, new RecoveringTimerSet(), this.#onRoom);
    });
    for (const window of before) {
      if (!this.#windows.includes(window)) window.close();
    }
    this.timers = [this.#pauses, ...this.#windows.map(({ timers }) => timers)];
  }

  close(): void {
    this.#pauses.clear();
    for (const window of this.#windows) window.close();
  }
}
