import { TimeoutError } from "../../timeout_error.ts";
import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import { type Failure, noop, reportIfThrows } from "../core/outcome.ts";
import {
  type AsyncContext,
  captureCreationContext,
  loadAsyncHooks,
} from "../runtime/async_context.ts";
import { withCallSiteStack } from "../runtime/stack.ts";
import { CallQueue } from "./call_queue.ts";
import { ClosedPeriod } from "./closed_period.ts";
import { type DeferredCall, runningCallDepth } from "./deferred_call.ts";
import type { DeferConfig } from "./options.ts";

/** An `until` gate opens once. A `whenever` gate can close again. */
export type GateMode = "until" | "whenever";

/** Why a condition is being tested. */
export type TestTrigger =
  | "setup"
  | "call"
  | "event"
  | "poll"
  | "replay"
  | "followUp";

/** What a gate waits for. */
export interface Condition {
  /**
   * Returns whether the condition is met. An async test returns false, and opens
   * the gate later. `emits` and `resolves` cannot be tested, and omit this.
   */
  test?(trigger: TestTrigger): boolean;
  /** Sets the timers and listeners that wait for the condition during `period`. */
  startWaiting(period: ClosedPeriod): void;
  /** Returns the end of a timeout's message, and the timeout's cause. */
  describeTimeout(): { detail: string; failure?: Failure | undefined };
}

/** The result of testing a condition. A `Failure` is an error that it threw. */
type TestResult = "met" | "unmet" | Failure;

/** Whether a new call may run at once, or has to be passed to `enqueue`. */
export interface CallDecision {
  mustQueue: boolean;
  /** The result of the test that led to the decision, if there was one. */
  testResult?: TestResult;
}

type GateState = "idle" | "closed" | "replaying" | "released";

/** The states in which a gate has no calls, timers or listeners. */
type InactiveState = "idle" | "released";

/** Whether a replay runs every queued call, or stops if the condition does. */
type ReplayExtent = "allCalls" | "whileMet";

/**
 * The state of one gate, and its queue of calls.
 *
 * | State     | A new call                        | Next state                |
 * | --------- | --------------------------------- | ------------------------- |
 * | idle      | runs if the condition is met      | closed, released          |
 * | closed    | is queued, and triggers a test    | replaying, idle, released |
 * | replaying | is queued, unless a replayed call | closed, idle, released    |
 * |           | makes it                          |                           |
 * | released  | runs                              | none                      |
 *
 * Every gate starts closed. An `until` gate is never idle: it replays or drops
 * its calls once, and is then released. A `whenever` gate becomes idle at that
 * point instead, and only `abort` releases it.
 *
 * Invariants:
 *
 * - The gate has calls, timers and listeners only while it is closed or
 *   replaying. Only `#endClosedPeriod` leaves those two states.
 * - A queued call leaves the queue once: it is forwarded, dropped, or rejected
 *   for exceeding `maxPending`.
 * - The condition and the calls are user code, which can flush, cancel or call
 *   the gate. The state is therefore read again after either has run.
 */
export class GateStateMachine implements Abortable {
  readonly config: DeferConfig;
  /** Runs a replayed call, or passes it to the next gate on the same function. */
  readonly #forwardCall: (call: DeferredCall) => void;
  readonly #queue = new CallQueue();
  /** Records where the gate was created, for the stack trace of a timeout. */
  readonly #callSite: Error | undefined;
  #state: GateState = "closed";
  #mode: GateMode = "until";
  /** The current closed period, or the last one if the gate is inactive. */
  #closedPeriod = new ClosedPeriod();
  /** This is `undefined` between `defer(…)` and the end of its chain. */
  #condition: Condition | undefined;
  /** Where a `whenever` gate waits, as the call that closes it is one of many. */
  #creationContext: AsyncContext | undefined;
  #callDepthAtReplayStart = 0;
  #onRelease: () => void = noop;

  constructor(config: DeferConfig, forwardCall: (call: DeferredCall) => void) {
    loadAsyncHooks();
    this.config = config;
    this.#forwardCall = forwardCall;
    this.#callSite = config.duration === Infinity ? undefined : new Error();
  }

  get ready(): Promise<void> {
    const isInactive = this.#state === "idle" || this.isReleased;
    // A `whenever` gate does not keep reporting the failure of a past outage.
    if (this.#mode === "whenever" && isInactive) return Promise.resolve();
    return this.#closedPeriod.ready;
  }

  get isReleased(): boolean {
    return this.#state === "released";
  }

  get queueSize(): number {
    return this.#queue.size;
  }

  /** Whether the current code runs inside a call that this gate is replaying. */
  get isInsideReplayedCall(): boolean {
    return this.#state === "replaying" &&
      runningCallDepth() > this.#callDepthAtReplayStart;
  }

  /** Starts the deadline, and listens to the signal. `onRelease` runs once. */
  start(onRelease: () => void): void {
    this.#onRelease = onRelease;
    if (subscribeToAbort(this.config.signal, this)) this.#close();
  }

  setCondition(condition: Condition, mode: GateMode): void {
    this.#condition = condition;
    this.#mode = mode;
    if (mode === "whenever") this.#creationContext = captureCreationContext();
    if (this.#state !== "closed") return;
    if (mode === "whenever" && this.#queue.size === 0) {
      return this.#endClosedPeriod("idle");
    }
    this.openIfMet("setup");
    if (this.#state === "closed") condition.startWaiting(this.#closedPeriod);
  }

  /**
   * Decides whether a new call has to be queued. This is separate from `enqueue`
   * so that a call that runs at once needs no `DeferredCall`.
   */
  decideOnCall(): CallDecision {
    if (this.#state !== "idle") return { mustQueue: !this.isReleased };
    const testResult = this.#testCondition("call");
    // The condition may have cancelled the gate, or queued calls that go first.
    const mayRun = this.isReleased ||
      (testResult === "met" && this.#queue.size === 0);
    return { mustQueue: !mayRun, testResult };
  }

  /** Queues a call, which may open the gate. Throws if the queue is full. */
  enqueue(call: DeferredCall, { testResult }: CallDecision): void {
    const { maxPending, onError } = this.config;
    call.onError ??= onError;
    this.#queue.enqueue(call);
    if (this.#state === "idle") this.#beginClosedPeriod();
    if (testResult) this.#applyTestResult(testResult, "allCalls");
    else this.openIfMet("call");
    // The limit is checked last, so that a full gate can still be opened by a call.
    if (this.#queue.size > maxPending && this.#queue.remove(call)) {
      const text = `Cannot hold another call, as 'maxPending' is ${maxPending}`;
      throw Object.assign(new RangeError(text), { code: "ERR_QUEUE_FULL" });
    }
  }

  /** Tests the condition of a closed gate, and replays the calls if it is met. */
  openIfMet(trigger: TestTrigger): void {
    if (this.#state !== "closed") return;
    const extent = this.#mode === "whenever" ? "whileMet" : "allCalls";
    this.#applyTestResult(this.#testCondition(trigger), extent);
  }

  /** Replays every queued call without testing the condition. */
  open(): void {
    this.#replay("allCalls");
  }

  /** Drops the calls and releases the gate, for `cancel`, disposal or the signal. */
  abort(reason: unknown): void {
    if (!this.isReleased) this.#dropCalls(reason, "released");
  }

  /** Drops the calls because the condition threw, or can no longer be met. */
  fail(reason: unknown): void {
    if (this.isReleased) return;
    if (this.#queue.size === 0) {
      const summary = "A gate gave up, so calls go straight out";
      this.#closedPeriod.warnUnlessReadyIsRead(summary, reason);
    }
    this.#giveUp(reason);
  }

  #testCondition(trigger: TestTrigger): TestResult {
    try {
      return this.#condition?.test?.(trigger) ? "met" : "unmet";
    } catch (cause) {
      return { cause };
    }
  }

  #applyTestResult(result: TestResult, extent: ReplayExtent): void {
    if (result === "met") this.#replay(extent);
    else if (result !== "unmet") this.fail(result.cause);
  }

  #replay(extent: ReplayExtent): void {
    if (this.#state !== "closed") return;
    const period = this.#closedPeriod;
    this.#state = "replaying";
    this.#callDepthAtReplayStart = runningCallDepth();
    // A `whenever` gate keeps its listeners, as it can close again midway.
    if (this.#mode === "until") period.stopWaiting();

    while (this.#isReplaying(period)) {
      const call = this.#queue.dequeue();
      if (!call) {
        this.#endClosedPeriod(this.#stateAfterClosedPeriod);
        return period.resolveReady();
      }
      this.#forwardCall(call);
      const callsLeft = this.#queue.size;
      if (extent === "whileMet" && callsLeft > 0) {
        this.#stopReplayUnlessMet(period);
        // If the condition queues calls itself, testing it after each call
        // would keep the replay going for ever.
        if (this.#queue.size !== callsLeft) extent = "allCalls";
      }
    }
  }

  #stopReplayUnlessMet(period: ClosedPeriod): void {
    if (!this.#isReplaying(period)) return;
    const result = this.#testCondition("replay");
    if (result === "met") return;
    if (result !== "unmet") this.fail(result.cause);
    else if (this.#isReplaying(period)) this.#close();
  }

  /** User code can end `period` and begin another, so the state is not enough. */
  #isReplaying(period: ClosedPeriod): boolean {
    return this.#state === "replaying" && this.#closedPeriod === period;
  }

  #beginClosedPeriod(): void {
    // The period is kept after it has ended, and its promise keeps a context.
    this.#inCreationContext(() => {
      this.#closedPeriod = new ClosedPeriod();
      this.#close();
      this.#condition?.startWaiting(this.#closedPeriod);
    });
  }

  /** Closes the gate, and restarts its deadline. */
  #close(): void {
    this.#state = "closed";
    const onExpiry = () => this.#giveUp(this.#createTimeoutError());
    this.#inCreationContext(() =>
      this.#closedPeriod.setDeadline(this.config.duration, onExpiry)
    );
  }

  #inCreationContext(action: () => void): void {
    if (this.#creationContext) this.#creationContext.runInAsyncScope(action);
    else action();
  }

  #createTimeoutError(): TimeoutError {
    const { detail = "", failure } = this.#condition?.describeTimeout() ?? {};
    const message =
      `The condition was not met within ${this.config.duration}ms; calls held: ${this.#queue.size}${detail}`;
    const error = new TimeoutError(message, failure);
    return withCallSiteStack(error, this.#callSite);
  }

  /** Drops the calls, and warns if nothing would tell the program of the loss. */
  #giveUp(reason: unknown): void {
    const period = this.#closedPeriod;
    const dropped = this.#dropCalls(reason, this.#stateAfterClosedPeriod);
    const callWithoutPromise = dropped.find((call) => !call.result);
    if (callWithoutPromise && !this.config.onDrop) {
      const name = String(callWithoutPromise.method);
      const summary = `Held calls to '${name}' were dropped`;
      period.warnUnlessReadyIsRead(summary, reason);
    }
  }

  #dropCalls(reason: unknown, nextState: InactiveState): DeferredCall[] {
    const dropped = this.#queue.dequeueAll();
    this.#closedPeriod.rejectReady(reason);
    this.#endClosedPeriod(nextState);
    for (const call of dropped) call.result?.rejectAsHandled(reason);
    const { onDrop } = this.config;
    if (onDrop && dropped.length > 0) {
      const heldCalls = dropped.map((call) => call.toHeldCall());
      reportIfThrows(() => onDrop(heldCalls, reason));
    }
    return dropped;
  }

  get #stateAfterClosedPeriod(): InactiveState {
    return this.#mode === "whenever" ? "idle" : "released";
  }

  #endClosedPeriod(nextState: InactiveState): void {
    this.#state = nextState;
    this.#closedPeriod.stopWaiting();
    if (nextState === "released") {
      unsubscribeFromAbort(this.config.signal, this);
      this.#onRelease();
    }
  }
}
