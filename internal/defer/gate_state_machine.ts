import { TimeoutError } from "../../timeout_error.ts";
import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import { loadAsyncHooks } from "../runtime/async_context.ts";
import { type Failure, noop, reportIfThrows } from "../core/outcome.ts";
import { withCallSiteStack } from "../runtime/stack.ts";
import { CallQueue } from "./call_queue.ts";
import { DeferredCall } from "./deferred_call.ts";
import type { DeferConfig } from "./options.ts";
import { ClosedPeriod } from "./closed_period.ts";

/** A gate's condition, set and checked. */
export interface Condition {
  /**
   * Whether it holds now. An answer that has to be waited for is false, and
   * opens the gate later. Absent: the condition is not one that can be asked.
   */
  holds?(forCall: boolean): boolean;
  /** Sets the timers and listeners of one spell. */
  wait(spell: ClosedPeriod): void;
  /** What a timeout should add, and its cause. */
  explain(): { text: string; failure?: Failure | undefined };
}

/** Whether the condition holds, or what it threw. */
type Answer = boolean | Failure;

/** A closed gate, and what its condition has said, if it has been asked. */
export interface Closed {
  answer?: Answer;
}

/**
 * The states of one gate. With `until` it goes holding → replaying → released,
 * once. With `whenever` it goes round, idle → holding → replaying → idle, or
 * back to holding, and only a cancel releases it. Always true:
 *
 * - Only while it is holding or replaying does it have calls, or its spell have
 *   timers and listeners. Every spell ends in `#endSpell`.
 * - A held call leaves once: through `passOn`, or by being dropped.
 * - The condition and the calls are the user's code, which may change the state.
 *   So the state is read afresh after either has run.
 */
export class GateStateMachine implements Abortable {
  readonly terms: DeferConfig;
  readonly #passOn: (call: DeferredCall) => void;
  readonly #backlog = new CallQueue();
  /** Where the user made the gate, for the stack of a timeout. */
  readonly #site: Error | undefined;
  #state: "idle" | "holding" | "replaying" | "released" = "holding";
  #spell = new ClosedPeriod();
  #condition: Condition | undefined;
  #closesAgain = false;
  /** How many calls were on the stack when the replay began. */
  #replayDepth = 0;
  #restore: () => void = noop;

  constructor(terms: DeferConfig, passOn: (call: DeferredCall) => void) {
    loadAsyncHooks();
    this.terms = terms;
    this.#passOn = passOn;
    this.#site = terms.duration === Infinity ? undefined : new Error();
  }

  get ready(): Promise<void> {
    const resting = this.#state === "idle" || this.released;
    return this.#closesAgain && resting ? Promise.resolve() : this.#spell.ready;
  }

  get pending(): number {
    return this.#backlog.size;
  }

  get released(): boolean {
    return this.#state === "released";
  }

  /** The code that runs now is inside a call that this gate is replaying. */
  get insideReplay(): boolean {
    return this.#state === "replaying" &&
      DeferredCall.depth > this.#replayDepth;
  }

  /** `restore` runs once, when the gate is released. */
  start(restore: () => void): void {
    this.#restore = restore;
    if (subscribeToAbort(this.terms.signal, this)) this.#restartDeadline();
  }

  arm(condition: Condition, closesAgain: boolean): void {
    this.#condition = condition;
    this.#closesAgain = closesAgain;
    if (this.#state !== "holding") return;
    if (closesAgain && this.pending === 0) return this.#endSpell("idle");
    this.test();
    if (this.#state === "holding") condition.wait(this.#spell);
  }

  /** Nothing if a call may go on now. Otherwise it has to be given to `keep`. */
  check(): Closed | undefined {
    if (this.#state !== "idle") return this.released ? undefined : {};
    const answer = this.#ask(true);
    // A call that the condition itself has made comes first.
    const isOpen = this.released || (answer === true && this.pending === 0);
    return isOpen ? undefined : { answer };
  }

  /** Holds a call, which may open the gate. Throws if it is one too many. */
  keep(call: DeferredCall, { answer }: Closed): void {
    const { maxPending, onError } = this.terms;
    call.onError ??= onError;
    this.#backlog.add(call);
    if (this.#state === "idle") this.#beginSpell();
    if (answer === undefined) this.test(true);
    else this.#heed(answer, false);
    if (this.pending > maxPending && this.#backlog.remove(call)) {
      throw new RangeError(
        `Cannot hold another call, as 'maxPending' is ${maxPending}`,
      );
    }
  }

  /** Opens the gate if the condition holds. */
  test(forCall = false): void {
    if (this.#state !== "holding") return;
    this.#heed(this.#ask(forCall), this.#closesAgain);
  }

  /** With `retest`, the condition is asked again between any two calls. */
  open(retest = false): void {
    if (this.#state !== "holding") return;
    const spell = this.#spell;
    const goesOn = () => this.#spell === spell && this.#state === "replaying";
    this.#state = "replaying";
    this.#replayDepth = DeferredCall.depth;
    if (!this.#closesAgain) spell.stopWaiting();
    while (goesOn() && this.pending > 0) {
      this.#passOn(this.#backlog.takeFirst());
      const { pending } = this;
      if (!retest || pending === 0 || !goesOn()) continue;
      const answer = this.#ask(false);
      if (typeof answer === "object") this.fail(answer.cause);
      else if (!answer && goesOn()) this.#closeAgain();
      // A condition that makes deferred calls would keep the replay going.
      retest = this.pending === pending;
    }
    if (!goesOn()) return;
    this.#endSpell(this.#closesAgain ? "idle" : "released");
    spell.succeed();
  }

  /** The program's own doing: `cancel`, disposal or the signal. */
  abort(reason: unknown): void {
    if (!this.released) this.#drop(reason, "released");
  }

  /** The condition has failed, or with `timedOut`, has taken too long. */
  fail(reason: unknown, timedOut = false): void {
    if (this.released) return;
    const spell = this.#spell;
    const dropped = this.#drop(reason, this.#closesAgain ? "idle" : "released");
    const untold = !this.terms.onDrop && dropped.find(({ result }) => !result);
    if (untold) {
      const loss = `Held calls to '${String(untold.method)}' were dropped`;
      spell.warnUnlessRead(loss, reason);
    } else if (dropped.length === 0 && !timedOut) {
      spell.warnUnlessRead("A gate gave up, so calls go straight out", reason);
    }
  }

  #ask(forCall: boolean): Answer {
    try {
      return this.#condition?.holds?.(forCall) ?? false;
    } catch (cause) {
      return { cause };
    }
  }

  #heed(answer: Answer, retest: boolean): void {
    if (answer === true) this.open(retest);
    else if (answer) this.fail(answer.cause);
  }

  #drop(reason: unknown, next: "idle" | "released"): DeferredCall[] {
    const dropped = this.#backlog.takeAll();
    this.#spell.fail(reason);
    this.#endSpell(next);
    for (const { result } of dropped) result?.drop(reason);
    const { onDrop } = this.terms;
    if (onDrop && dropped.length > 0) {
      reportIfThrows(() =>
        onDrop(dropped.map((call) => call.toHeldCall()), reason)
      );
    }
    return dropped;
  }

  #beginSpell(): void {
    this.#spell = new ClosedPeriod();
    this.#closeAgain();
    this.#condition!.wait(this.#spell);
  }

  #closeAgain(): void {
    this.#state = "holding";
    this.#restartDeadline();
  }

  #endSpell(next: "idle" | "released"): void {
    this.#state = next;
    this.#spell.stopWaiting();
    if (next === "idle") return;
    unsubscribeFromAbort(this.terms.signal, this);
    this.#restore();
  }

  #restartDeadline(): void {
    const { duration } = this.terms;
    this.#spell.setDeadline(duration, () => {
      const { text = "", failure } = this.#condition?.explain() ?? {};
      const message =
        `The condition was not met within ${duration}ms; calls held: ${this.pending}${text}`;
      this.fail(
        withCallSiteStack(new TimeoutError(message, failure), this.#site),
        true,
      );
    });
  }
}
