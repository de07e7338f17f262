import { noop } from "../core/outcome.ts";
import { SCRIPT } from "../redis_script/script.ts";
import { errorMessageOf } from "./errors.ts";
import type { RedisConfig } from "./options.ts";
import { invalidReplyError, replyToText } from "./protocol.ts";
import { type ScriptCache, scriptCacheOf } from "./script_cache.ts";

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
 * `SCRIPT` command nor on how a client words its errors. Limiters that
 * share a `send` share the digest, and wait for each other's uploads.
 *
 * Commands that have keys are sent in lower case, because ioredis 5.6 and older
 * add their `keyPrefix` only then.
 */
export class ScriptRunner {
  readonly #send: (...words: [string, ...string[]]) => Promise<unknown>;
  readonly #rootKey: string;
  readonly #cache: ScriptCache;
  #hasTriedScriptLoad = false;
  /** Asks for the digest with a script, if `SCRIPT LOAD` has not given it. */
  #digestRequest: Promise<void> | undefined;
  #awaitedUpload: Promise<void> | undefined;
  #digestFailureCount = 0;
  /** How many runs by source have to succeed before the digest is tried again. */
  #sourceRunsLeft = 0;

  constructor(send: RedisConfig["send"], rootKey: string) {
    this.#send = async (...words) => await send(words, rootKey);
    this.#rootKey = rootKey;
    this.#cache = scriptCacheOf(send);
  }

  async run<Result>(call: ScriptCall<Result>): Promise<Result> {
    const cache = this.#cache;
    const othersUpload = cache.digest ? undefined : this.#takeUploadToAwait();
    if (othersUpload) {
      await othersUpload;
      if (cache.digest) call.onProgress();
    }
    if (!cache.digest && !this.#hasTriedScriptLoad) {
      return await this.#loadAndRun(call);
    }
    return await this.#runByDigestOrSource(call);
  }

  /** The other limiters wait until the digest is known, or cannot be learnt. */
  async #loadAndRun<Result>(call: ScriptCall<Result>): Promise<Result> {
    const cache = this.#cache;
    this.#hasTriedScriptLoad = true;
    const loading = this.#requestDigest("SCRIPT", "LOAD", SCRIPT);
    const running = loading.then(() => {
      if (cache.digest) call.onProgress();
      return this.#runByDigestOrSource(call);
    });
    this.#shareUpload(loading.then(async () => {
      if (!cache.digest) await running.then(() => this.#digestRequest);
    }));
    return await running;
  }

  async #runByDigestOrSource<Result>(
    call: ScriptCall<Result>,
  ): Promise<Result> {
    const { digest } = this.#cache;
    if (!digest || this.#sourceRunsLeft > 0) {
      return await this.#runBySource(call);
    }
    try {
      const result = await this.#evaluate("evalsha", digest, call);
      this.#digestFailureCount = 0;
      return result;
    } catch (error) {
      // Recognising this error only saves the wait before the next try.
      const isMissing = /no.?script/i.test(errorMessageOf(error));
      const othersUpload = isMissing && this.#takeUploadToAwait();
      if (isMissing) call.onProgress();
      if (othersUpload) {
        return await othersUpload.then(() => this.#runByDigestOrSource(call));
      }
      // Backing off keeps a proxy that has no EVALSHA from failing every other run.
      // Runs that fail together, as when a connection drops, count once.
      this.#sourceRunsLeft ||= 8 ** this.#digestFailureCount++;
      if (!isMissing) throw error;
      const running = this.#runBySource(call);
      this.#shareUpload(running);
      return await running;
    }
  }

  async #runBySource<Result>(call: ScriptCall<Result>): Promise<Result> {
    const result = await this.#evaluate("eval", SCRIPT, call);
    if (this.#sourceRunsLeft > 0) this.#sourceRunsLeft--;
    if (!this.#cache.digest) {
      this.#digestRequest ??= this.#requestDigest(
        "eval",
        DIGEST_SCRIPT,
        "1",
        this.#rootKey,
        SCRIPT,
      ).catch(noop);
    }
    return result;
  }

  #evaluate<Result>(
    command: "eval" | "evalsha",
    script: string,
    { keys, argument, parseReply }: ScriptCall<Result>,
  ): Promise<Result> {
    return this.#send(command, script, `${keys.length}`, ...keys, argument)
      .then(parseReply);
  }

  /** Other limiters wait for the upload, but this one's retries must not. */
  #shareUpload(upload: Promise<unknown>): void {
    this.#cache.share(upload);
    this.#awaitedUpload = this.#cache.upload;
  }

  /** Returns each upload once, so that one that hangs does not hold up retries too. */
  #takeUploadToAwait(): Promise<void> | undefined {
    const { upload } = this.#cache;
    if (upload === this.#awaitedUpload) return undefined;
    return this.#awaitedUpload = upload;
  }

  /** A command that fails leaves the digest unknown. An invalid reply throws. */
  #requestDigest(...words: [string, ...string[]]): Promise<void> {
    return this.#send(...words).then((reply) => {
      const digest = replyToText(reply);
      if (!/^[\da-f]{40}$/.test(digest)) throw invalidReplyError(reply);
      this.#cache.digest = digest;
    }, noop);
  }
}
