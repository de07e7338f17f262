import { TimeoutError } from "../../timeout_error.ts";
import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { computeWaitMs } from "../attempts/config.ts";
import { describeDeadline } from "../attempts/retry_strategy.ts";
import type {
  AttemptProgress,
  AttemptStrategy,
  CallOutcome,
} from "../attempts/strategy.ts";
import type { FailedAttempt, WaitFunction } from "../core/attempt_types.ts";
import { circuitOf } from "../core/breaker_types.ts";
import { CancellableContext } from "../core/context.ts";
import type { AttemptEnd, CallEnd, GiveUpReason } from "../core/endings.ts";
import { andThen } from "../core/outcome.ts";
import { isObject } from "../validation/check.ts";
import { BodyWatch, cancelBody, hasBody } from "./body_watch.ts";
import type { FetchConfig } from "./options.ts";
import type { RequestSnapshot } from "./request_snapshot.ts";
import {
  isPermanent,
  isRepeatable,
  judgeResponse,
  type ResponseRuling,
} from "./retry_rules.ts";
import type { Sender } from "./sender.ts";
import { subscribeWeakly } from "./weak_abort.ts";

/** The most that is added to a server's wait, so that clients do not return together. */
const SERVER_WAIT_JITTER = 0.1;

/** The response of one attempt, and what belongs to it. */
interface Reply {
  response: Response;
  ruling: ResponseRuling;
  context: CancellableContext;
  watch: BodyWatch | undefined;
}

/** One call of a `retryingFetch`: the strategy of its attempt loop. */
export class FetchCall implements AttemptStrategy<Reply> {
  readonly isObserved = true;
  readonly #request: RequestSnapshot;
  readonly #config: FetchConfig;
  readonly #sender: Sender;
  readonly #deadlineAt: number;
  /** This is `undefined` if the latest attempt to end had no response. */
  #lastReply: Reply | undefined;
  /** Why `#chooseWait` gave up, if it was not because `wait` did. */
  #earlyEnd: CallEnd["kind"] | undefined;

  constructor(request: RequestSnapshot, config: FetchConfig, sender: Sender) {
    const { duration } = config;
    this.#request = request;
    this.#config = config;
    this.#sender = sender;
    this.#deadlineAt = duration === Infinity ? duration : Date.now() + duration;
  }

  async start(): Promise<Response> {
    const { onRetry } = this.#config;
    const config = {
      ...this.#config,
      signal: this.#request.signal,
      wait: ((failed) => this.#chooseWait(failed)) as WaitFunction,
      onRetry: onRetry &&
        ((retry) =>
          onRetry(this.#withResponse(retry))) satisfies typeof onRetry,
      onDiscard: (reply: Reply) => cancelBody(reply.response),
    };
    const attempt = (context: unknown) =>
      this.#attempt(context as CancellableContext);
    try {
      const reply = await new AttemptLoop(attempt, config, this).start();
      this.#letSignalStopBody(reply);
      return reply.response;
    } catch (error) {
      // Cancelling the body does not stop a clone that a hook is reading.
      if (this.#lastReply) abortBody(this.#lastReply, error);
      throw error;
    }
  }

  accepts({ ruling }: Reply): boolean {
    return ruling.isAccepted;
  }

  holdSlot(reply: Reply | undefined): Promise<void> | undefined {
    return this.#config.holdSlot ? reply?.watch?.ended : undefined;
  }

  refine(end: AttemptEnd<Reply>): AttemptEnd<Reply> {
    const { kind, result, failure } = end;
    this.#lastReply = result;
    if (result) {
      const { response, ruling: { verdict, mayRetry } } = result;
      const { status } = response;
      return {
        kind,
        result,
        failure: { cause: response },
        verdict,
        isFinal: !mayRetry,
        status,
      };
    }
    if (kind === "error" && isPermanent(failure?.cause, this.#request)) {
      return { ...end, verdict: "neither", isFinal: true };
    }
    return { ...end, isFinal: !isRepeatable(this.#request, this.#config) };
  }

  giveUp(
    progress: AttemptProgress<Reply>,
    reason: GiveUpReason,
  ): CallOutcome<Reply> {
    const { lastFailure } = progress;
    if (reason === "timeout") {
      // The message leaves the last failure out, as that may quote the URL.
      const cause = new TimeoutError(describeDeadline(progress), lastFailure);
      return { failure: { cause, isLibraryError: true } };
    }
    const kind = this.#earlyEnd ?? reason;
    return this.#lastReply
      ? { kind, value: this.#lastReply }
      : { kind, failure: lastFailure };
  }

  async #attempt(context: CancellableContext): Promise<Reply> {
    const config = this.#config;
    const request = this.#request;
    const original = await andThen(
      request.toArguments(context.signal, config.fetch !== undefined),
      (args) => this.#sender.send(args, config.fetch),
    );
    const ruling = judgeResponse(original, request, context.attempt, config);
    // The attempt still has its slot, so no other can start before the pause.
    const limiter = config.limiter as
      | { pause?(ms: number): void }
      | undefined;
    if (ruling.pauseMs > 0) limiter?.pause?.(ruling.pauseMs);
    const watch =
      config.bodyTimeout < Infinity && hasBody(original, request.method)
        ? new BodyWatch(original, config, {
          abort: (reason) => CancellableContext.cancel(context, reason),
        })
        : undefined;
    return { response: watch?.response ?? original, ruling, context, watch };
  }

  #chooseWait(
    failed: FailedAttempt<unknown>,
  ): number | false | Promise<number | false> {
    const config = this.#config;
    const reply = this.#lastReply;
    return andThen(
      computeWaitMs(this.#withResponse(failed), config),
      (ownMs) => {
        if (ownMs === false) return false;
        const jitter = 1 + SERVER_WAIT_JITTER * Math.random();
        const ms = Math.max(
          ownMs,
          Math.ceil((reply?.ruling.serverWaitMs ?? 0) * jitter),
        );
        // Waiting in vain would only turn a response into an error.
        if (reply && circuitOf(config.breaker)?.refusal(ms)) {
          this.#earlyEnd = "refused";
        } else if (Date.now() + ms >= this.#deadlineAt) {
          this.#earlyEnd = "timeout";
        }
        return this.#earlyEnd ? false : ms;
      },
    );
  }

  /** Hooks get the response itself as their `result`. */
  #withResponse<Failed extends FailedAttempt<unknown>>(failed: Failed): Failed {
    failed.result = this.#lastReply?.response;
    return failed;
  }

  /** The attempt's own signal no longer follows the caller's, once the call has ended. */
  #letSignalStopBody(reply: Reply): void {
    const { response, watch } = reply;
    const request = this.#request;
    if (!request.signal || !isObject(response.body)) return;
    const abort = (reason: unknown) => abortBody(reply, reason);
    // The snapshot is kept with the body, as it keeps a `Request`'s signal working.
    const target = { abort, request };
    const unsubscribe = subscribeWeakly(request.signal, target, response.body);
    watch?.ended.then(unsubscribe);
  }
}

/** Fails the body and its clones, and closes the connection. */
function abortBody({ context, watch }: Reply, reason: unknown): void {
  if (watch) watch.abort(reason);
  else CancellableContext.cancel(context, reason);
}
