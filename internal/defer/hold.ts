import { TimeoutError } from "../../timeout_error.ts";
import { type Abortable, unwatch, watch } from "../core/abort.ts";
import { loadAsyncHooks } from "../core/async_context.ts";
import { mimic } from "../core/mimic.ts";
import { type Failure, guard, ignore } from "../core/outcome.ts";
import { blame } from "../core/stack.ts";
import { clearTimer, startTimer } from "../core/timer.ts";
import { Backlog } from "./backlog.ts";
import { Call, type Method } from "./call.ts";
import type { HeldCall, Terms } from "./options.ts";
import { Spell } from "./spell.ts";

/** A gate's condition, set and checked. */
export interface Armed {
  /**
   * Whether it holds now. An answer that has to be waited for is false, and
   * opens the gate later. Absent: the condition is not one that can be asked.
   */
  holds?(forCall: boolean): boolean;
  /** Sets the timers and listeners of one spell. */
  wait(spell: Spell): void;
  /** What a timeout should add, and its cause. */
  explain(): { text: string; failure?: Failure | undefined };
}

/** What each of our wrappers stands in for. */
const standIns = new WeakMap<
  Method,
  { hold: Hold; target: Method; isMethod: boolean }
>();

/**
 * The calls behind one gate. With `until` it goes holding → replaying →
 * released, once. With `whenever` it goes round, idle → holding → replaying →
 * idle, and only a cancel releases it. Calls are held only while it is holding
 * or replaying, and only then does `#spell` have timers or listeners.
 */
export class Hold implements Abortable {
  readonly #terms: Terms;
  readonly #madeAt = Call.moment();
  readonly #backlog = new Backlog();
  /** Where the user made the gate, for the stack of a timeout. */
  readonly #site: Error | undefined;
  #state: "idle" | "holding" | "replaying" | "released" = "holding";
  #spell = new Spell();
  #condition: Armed | undefined;
  #closesAgain = false;
  /** The call, of another gate, within which the replay began. */
  #replayingWithin: Call | undefined;
  #restore: () => void = ignore;

  constructor(terms: Terms) {
    loadAsyncHooks();
    this.#terms = terms;
    this.#site = terms.duration === Infinity ? undefined : new Error();
  }

  get ready(): Promise<void> {
    const resting = this.#state === "idle" || this.#state === "released";
    return this.#closesAgain && resting ? Promise.resolve() : this.#spell.ready;
  }

  get pending(): number {
    return this.#backlog.size;
  }

  /** `restore` runs once, when the gate is released. */
  start(restore: () => void): void {
    this.#restore = restore;
    if (watch(this.#terms.signal, this)) this.#setDeadline();
  }

  /** Makes a function that holds calls for `target`, and later passes them on. */
  wrap(method: string | symbol, target: Method, owner?: object): Method {
    const take = (receiver: unknown, args: unknown[]) =>
      this.#take({ method, args }, target, receiver ?? owner, !owner);
    const wrapper: Method = mimic(function (this: unknown, ...args: unknown[]) {
      return take(this, args);
    }, target);
    standIns.set(wrapper, { hold: this, target, isMethod: !!owner });
    return wrapper;
  }

  arm(condition: Armed, closesAgain: boolean): void {
    this.#condition = condition;
    this.#closesAgain = closesAgain;
    if (this.#state !== "holding") return;
    if (closesAgain && this.pending === 0) return this.#endSpell("idle");
    this.test();
    if (this.#state === "holding") condition.wait(this.#spell);
  }

  /** Opens the gate if the condition holds. */
  test(forCall = false): void {
    if (this.#state === "holding" && this.#holds(forCall)) this.open(true);
  }

  /** With `retest`, a gate that closes again may do so between two calls. */
  open(retest = false): void {
    if (this.#state !== "holding") return;
    const spell = this.#spell;
    this.#state = "replaying";
    this.#replayingWithin = Call.running;
    if (!this.#closesAgain) spell.stopWaiting();
    retest &&= this.#closesAgain;
    const goesOn = () => this.#spell === spell && this.#state === "replaying";
    while (goesOn() && this.pending > 0) {
      Hold.#passOn(this.#backlog.takeFirst());
      const { pending } = this;
      if (!retest || pending === 0 || !goesOn()) continue;
      if (!this.#holds(false) && goesOn()) this.#state = "holding";
      // A condition that makes deferred calls would keep the replay going.
      retest = this.pending === pending;
    }
    if (!goesOn()) return;
    this.#endSpell(this.#closesAgain ? "idle" : "released");
    spell.succeed();
  }

  /** The program's own doing: `cancel`, disposal or the signal. */
  abort(reason: unknown): void {
    this.#drop(reason, "released");
  }

  /** The condition has failed, or with `timedOut`, has taken too long. */
  fail(reason: unknown, timedOut = false): void {
    if (this.#state === "released") return;
    const spell = this.#spell;
    const dropped = this.#drop(reason, this.#closesAgain ? "idle" : "released");
    const untold = !this.#terms.onDrop && dropped.find(({ result }) => !result);
    if (untold) {
      const loss = `Held calls to '${String(untold.method)}' were dropped`;
      spell.warnUnlessRead(loss, reason);
    } else if (dropped.length === 0 && !timedOut) {
      spell.warnUnlessRead("A gate gave up, so calls go straight out", reason);
    }
  }

  #drop(reason: unknown, next: "idle" | "released"): Call[] {
    if (this.#state === "released") return [];
    const dropped = this.#backlog.takeAll();
    this.#spell.fail(reason);
    this.#endSpell(next);
    for (const { result } of dropped) result?.drop(reason);
    const { onDrop } = this.#terms;
    if (onDrop && dropped.length > 0) {
      guard(() => onDrop(dropped.map((call) => call.toHeldCall()), reason));
    }
    return dropped;
  }

  #beginSpell(): void {
    this.#state = "holding";
    this.#spell = new Spell();
    this.#setDeadline();
    this.#condition!.wait(this.#spell);
  }

  #endSpell(next: "idle" | "released"): void {
    this.#state = next;
    this.#replayingWithin = undefined;
    this.#spell.stopWaiting();
    if (next === "idle") return;
    unwatch(this.#terms.signal, this);
    this.#restore();
  }

  #setDeadline(): void {
    const { duration } = this.#terms;
    if (duration === Infinity) return;
    const deadline = startTimer(duration, () => {
      const { text = "", failure } = this.#condition?.explain() ?? {};
      const message =
        `The condition was not met within ${duration}ms; calls held: ${this.pending}${text}`;
      this.fail(blame(new TimeoutError(message, failure), this.#site), true);
    });
    this.#spell.keep(() => clearTimer(deadline));
  }

  #holds(forCall: boolean): boolean {
    try {
      return this.#condition?.holds?.(forCall) ?? false;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  #take(
    made: HeldCall,
    target: Method,
    receiver: unknown,
    isFunction: boolean,
  ): unknown {
    const { promises, onError } = this.#terms;
    const released = this.#state === "released";
    const verdict = released || this.#isInsideReplay(receiver) ||
      this.#askIfIdle();
    if (verdict === true && !(released ? promises : isFunction)) {
      return Hold.#skipReleased(target).apply(receiver, made.args);
    }
    const call = new Call(made, target, receiver, promises);
    call.onError = onError;
    return call.make(() => {
      if (verdict === true) Hold.#passOn(call);
      else this.#add(call, verdict);
    });
  }

  /**
   * Whether the caller is a replayed call that would not have met this gate:
   * the gate has let it out, or was put on its object only after it was made.
   */
  #isInsideReplay(receiver: unknown): boolean {
    const { running } = Call;
    if (!running) return false;
    return this.#state === "replaying"
      ? running !== this.#replayingWithin
      : running.receiver === receiver && running.order < this.#madeAt;
  }

  /** True if a call may run now. Otherwise, what to do once it is held. */
  #askIfIdle(): true | (() => void) {
    if (this.#state !== "idle") return () => this.test(true);
    try {
      if (!this.#condition!.holds!(true)) return ignore;
    } catch (error) {
      return () => this.fail(error);
    }
    // The condition may itself have made a call, which comes first.
    return this.pending === 0 || (() => this.open());
  }

  #add(call: Call, decide: () => void): void {
    const { maxPending, onError } = this.#terms;
    // The condition may have cancelled the gate.
    if (this.#state === "released") return Hold.#passOn(call);
    call.onError ??= onError;
    this.#backlog.add(call);
    if (this.#state === "idle") this.#beginSpell();
    // This comes first: a call that opens the gate is never one too many.
    decide();
    if (this.pending > maxPending && this.#backlog.remove(call)) {
      throw new RangeError(
        `Cannot hold another call, as 'maxPending' is ${maxPending}`,
      );
    }
  }

  /** A released gate's wrapper, left under a live one, must change no result. */
  static #skipReleased(target: Method): Method {
    const below = standIns.get(target);
    return below?.isMethod && below.hold.#state === "released"
      ? Hold.#skipReleased(below.target)
      : target;
  }

  /** Runs a call, or hands it whole to the next gate that holds it. */
  static #passOn(call: Call): void {
    for (let below; (below = standIns.get(call.target));) {
      const { hold, target } = below;
      call.target = target;
      const verdict = hold.#state === "released" || hold.#askIfIdle();
      if (verdict === true) continue;
      try {
        return hold.#add(call, verdict);
      } catch (error) {
        return call.fail(error);
      }
    }
    call.run();
  }
}
