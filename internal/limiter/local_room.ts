import { type Permit, RateWindow } from "../core/rate_window.ts";
import { Countdowns } from "./countdowns.ts";
import type { Bounds } from "./options.ts";
import type { Callers, Room } from "./room.ts";

/** The room of a limiter that one process has to itself. */
export class LocalRoom implements Room {
  timers: readonly Countdowns[] = [];
  readonly #onRoom: () => void;
  readonly #pauses = new Countdowns();
  #windows: RateWindow<Countdowns>[] = [];
  #limit = Infinity;
  #running = 0;

  constructor(callers: Callers) {
    this.#onRoom = () => callers.pump();
  }

  fits(cost: number): boolean {
    return this.#running < this.#limit && this.#pauses.isEmpty &&
      this.#windows.every((window) => window.canAcquire(cost));
  }

  take(cost: number): Permit {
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

  update({ limit, quotas }: Bounds): void {
    const before = this.#windows;
    this.#limit = limit;
    this.#windows = quotas.map((quota, position) => {
      const window = before[position];
      return window?.quota.byCost === quota.byCost
        ? Object.assign(window, { quota })
        : new RateWindow(quota, new Countdowns(), this.#onRoom);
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
