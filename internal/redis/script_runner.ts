import { noop } from "../core/outcome.ts";
import { SCRIPT } from "../redis_script/script.ts";
import { errorMessageOf } from "./errors.ts";
import type { RedisConfig } from "./options.ts";
import { invalidReplyError, replyToText } from "./protocol.ts";

const DIGEST_SCRIPT = "return redis.sha1hex(ARGV[1])";

/** One run of the script. */
export interface ScriptCall<Result> {
  keys: string[];
  argument: string;
  /** Throws if the reply is not one that the script could have given. */
  parseReply(reply: unknown): Result;
  /** Called when Redis has answered a command that precedes the run itself. */
  onProgress(): void;
}

/**
 * Runs the script by its digest where it can, and by its source otherwise. After
 * any failure by digest it sends the source, so it depends neither on the
 * `SCRIPT` command nor on how a client words its errors.
 *
 * Commands that have keys are sent in lower case, because ioredis 5.6 and older
 * add their `keyPrefix` only then.
 */
export class ScriptRunner {
  readonly #send: (...words: [string, ...string[]]) => Promise<unknown>;
  readonly #rootKey: string;
  #digest: string | undefined;
  #nextDigestSource: "SCRIPT LOAD" | "Lua" | "none" = "SCRIPT LOAD";
  #digestFailureCount = 0;
  /** How many runs by source have to succeed before the digest is tried again. */
  #sourceRunsLeft = 0;

  constructor(send: RedisConfig["send"], rootKey: string) {
    this.#send = async (...words) => await send(words, rootKey);
    this.#rootKey = rootKey;
  }

  async run<Result>(call: ScriptCall<Result>): Promise<Result> {
    const { keys, argument, parseReply, onProgress } = call;
    const args = [`${keys.length}`, ...keys, argument];
    if (this.#nextDigestSource === "SCRIPT LOAD") {
      this.#nextDigestSource = "Lua";
      await this.#requestDigest("SCRIPT", "LOAD", SCRIPT);
      if (this.#digest) onProgress();
    }
    if (this.#digest && this.#sourceRunsLeft === 0) {
      try {
        const result = parseReply(
          await this.#send("evalsha", this.#digest, ...args),
        );
        this.#digestFailureCount = 0;
        return result;
      } catch (error) {
        // Backing off keeps a proxy that has no EVALSHA from failing every other run.
        // Runs that fail together, as when a connection drops, count once.
        this.#sourceRunsLeft ||= 8 ** this.#digestFailureCount++;
        // Recognising this error only saves the wait before the next try.
        if (!/no.?script/i.test(errorMessageOf(error))) throw error;
        onProgress();
      }
    }
    const result = parseReply(await this.#send("eval", SCRIPT, ...args));
    if (this.#sourceRunsLeft > 0) this.#sourceRunsLeft--;
    if (!this.#digest && this.#nextDigestSource === "Lua") {
      this.#nextDigestSource = "none";
      this.#requestDigest("eval", DIGEST_SCRIPT, "1", this.#rootKey, SCRIPT)
        .catch(noop);
    }
    return result;
  }

  /** A command that fails leaves the digest unknown. An invalid reply throws. */
  #requestDigest(...words: [string, ...string[]]): Promise<void> {
    return this.#send(...words).then((reply) => {
      const digest = replyToText(reply);
      if (!/^[\da-f]{40}$/.test(digest)) throw invalidReplyError(reply);
      this.#digest = digest;
    }, noop);
  }
}
