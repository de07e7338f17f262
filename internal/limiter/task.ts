import { type Abortable, unsubscribeFromAbort } from "../core/abort.ts";
import type { Place } from "../core/limiter_types.ts";
import { checkNonNegative, throwInvalid } from "../validation/check.ts";
import { invoke } from "../core/invoke.ts";
import { isThenable } from "../core/outcome.ts";
import type { Permit } from "../core/rate_window.ts";
import { warnOnce } from "../validation/warn.ts";
import { CancellableContext } from "../core/context.ts";
import type { Ranked } from "./priority_queue.ts";
import type { RequestHeartbeat } from "./request_heartbeat.ts";
import type { CallerContext } from "./caller_context.ts";

/** The checked arguments of `run`. */
export interface Request {
  fn: (context: PlacedWork) => unknown;
  cost: number;
  priority: number;
  signal: AbortSignal | undefined;
}

/** The queue, as its tasks see it. */
export interface Owner {
  dispatch(): void;
  /** It has given up before it had started. */
  withdrawn(task: Task): void;
  failed(error: unknown): void;
  /** It has given its place back. */
  finished(task: Task): void;
}

/** What a task is called with. */
export class PlacedWork extends CancellableContext {
  readonly #task: Task;
  #place: Place | undefined;

  constructor(task: Task) {
    super();
    this.#task = task;
  }

  get place(): Place {
    return this.#place ??= {
      charge: (cost) => this.#task.charge(cost),
      holdUntil: (promise) => this.#task.holdUntil(promise),
    };
  }
}

/**
 * One call of `run`: waiting → working → over, or from waiting straight to over.
 * Its place lasts from `start` until the work and every hold have settled. Its
 * caller may hear sooner: of an abort, or of a result whose place is held.
 */
export class Task implements Abortable, Ranked {
  readonly promise: Promise<unknown>;
  readonly cost: number;
  readonly priority: number;
  readonly signal: AbortSignal | undefined;
  readonly arrival: number;
  slot = 0;
  /** While it waits. */
  turn: CallerContext | undefined;
  pulse: RequestHeartbeat | undefined;

  readonly #owner: Owner;
  readonly #fn: Request["fn"];
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;
  #state: "waiting" | CancellableContext | "over" = "waiting";
  #share: Permit | undefined;
  /** What keeps its place: the work, and each `holdUntil`. */
  #holds = 0;

  constructor(owner: Owner, request: Request, arrival: number) {
    this.#owner = owner;
    this.#fn = request.fn;
    this.cost = request.cost;
    this.priority = request.priority;
    this.signal = request.signal;
    this.arrival = arrival;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  get waits(): boolean {
    return this.#state === "waiting";
  }

  /** With `trail`, an error's stack leads on to the caller. */
  start(share: Permit, trail: boolean): void {
    const fn = this.#fn;
    const work = this.#state = new PlacedWork(this);
    this.#share = share;
    this.#holds = 1;
    this.turn = undefined;
    invoke(() => fn(work), (value) => {
      this.#end();
      this.#letGo();
      this.#resolve(value);
    }, (error) => {
      this.#end();
      this.#owner.failed(error);
      this.#letGo();
      this.#reject(error);
    }, trail ? this.#resolve : undefined);
  }

  abort(reason: unknown): void {
    const state = this.#state;
    if (state === "over") return;
    this.#end();
    this.#reject(reason);
    if (state === "waiting") this.#owner.withdrawn(this);
    else CancellableContext.cancel(state, reason);
  }

  charge(cost: number): void {
    checkNonNegative("call charge()", "cost", cost);
    this.#share!.charge(cost);
    this.#owner.dispatch();
  }

  holdUntil(promise: PromiseLike<unknown>): void {
    if (!isThenable(promise)) {
      const rule = "a promise that settles when the work is over";
      throwInvalid("call holdUntil()", "promise", rule, promise);
    }
    if (this.#holds > 0) this.#holds++;
    else {warnOnce(
        "holdUntil() came after its task had ended: call it in the task",
      );}
    const letGo = () => this.#letGo();
    Promise.resolve(promise).then(letGo, letGo);
  }

  /** Gives its place back, whatever still holds it. */
  vacate(): void {
    this.#holds = 0;
    this.#share!.release();
    this.#owner.finished(this);
  }

  #end(): void {
    this.#state = "over";
    unsubscribeFromAbort(this.signal, this);
  }

  #letGo(): void {
    if (this.#holds > 0 && --this.#holds === 0) this.vacate();
  }
}
