/** The options that a function takes, and what it says about any other. */
export interface OptionTable {
  accepted: Record<string, true>;
  /** Names that are an error. */
  rejected: string[];
  /** What to write in place of a name, where the usual advice does not fit. */
  advice: Record<string, string>;
}

/** Our name for each option of other libraries that is refused. */
export const LOOK_ALIKES: Record<string, string> = {
  timeout: "duration",
  interval: "wait",
  delay: "wait",
  maxAttempts: "attempts",
  retries: "attempts",
  concurrency: "limit",
};

/** The same for those that get a warning; or a phrase, where we have no option. */
export const PEERS: Record<string, string> = {
  minTimeout: "initial",
  maxTimeout: "max",
  multiplier: "factor",
  randomize: "jitter",
  maxRetryTime: "duration",
  shouldRetry: "retryIf",
  isRetriable: "retryIf",
  onFailedAttempt: "onRetry",
  poolLimit: "limit",
  maxConcurrent: "limit",
  intervalCap: "rate",
  backpressure: "buffer",
  stopOnError: "mapSettled() to go on after a failure",
};

function table(
  names: string,
  advice: OptionTable["advice"] = {},
  refused: string[] = Object.keys(LOOK_ALIKES),
): OptionTable {
  const accepted = Object.fromEntries(
    (names.match(/\w+/g) ?? []).map((name) => [name, true] as const),
  );
  const rejected = refused.filter((name) => !accepted[name]);
  return { accepted: accepted, rejected: rejected, advice: advice };
}

const ATTEMPT_NAMES =
  "wait attempts duration overshoot attemptTimeout retryIf onRetry message unref signal drain onDiscard limiter cost priority budget";
const ATTEMPT_ADVICE = {
  timeout: "'duration' or 'attemptTimeout'",
  retries: "'attempts', which counts the first call too",
};

export const RETRY_OPTIONS: OptionTable = table(ATTEMPT_NAMES, ATTEMPT_ADVICE);

export const UNTIL_OPTIONS: OptionTable = table(
  `${ATTEMPT_NAMES} retries captureResults onError Promise promise`,
  ATTEMPT_ADVICE,
);

export const BACKOFF_OPTIONS: OptionTable = table("initial factor max jitter", {
  duration: "'max'",
  wait: "'initial'",
});

const LOOP_ADVICE = { duration: "'signal', or the 'duration' of retry()" };
const POOL_NAMES = "thisArg signal limit series rate drain onProgress";
const POOL_ADVICE = { ...LOOP_ADVICE, wait: "'rate'" };

export const LOOP_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "thisArg signal onDiscard",
  LOOP_ADVICE,
);

export const POOL_OPTIONS: OptionTable = table(
  `${POOL_NAMES} onDiscard`,
  POOL_ADVICE,
);

export const POOL_OPTIONS_WITHOUT_DISCARD: OptionTable = /* @__PURE__ */ table(
  POOL_NAMES,
  POOL_ADVICE,
);

export const MAP_ITERABLE_OPTIONS: OptionTable = table(
  `${POOL_NAMES} onDiscard ordered buffer`,
  POOL_ADVICE,
);

export const RATE_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "count per from",
  {},
  [],
);

export const COST_RATE_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "cost per from",
);

const AS_RATE = "'rate', as in { rate: { count, per } }";
const LIMITER_ADVICE = {
  wait: AS_RATE,
  count: AS_RATE,
  per: AS_RATE,
  minTime: AS_RATE,
  reservoir: AS_RATE,
  highWater: "'maxPending'",
  signal: "the 'signal' of run(), or cancel()",
};

export const LIMITER_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "limit rate maxPending pauseFor",
  LIMITER_ADVICE,
);

export const REDIS_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "limit rate maxPending pauseFor send key lease outage onError",
  LIMITER_ADVICE,
);

export const UPDATE_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "limit rate maxPending",
  LIMITER_ADVICE,
);

export const RUN_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "signal cost priority",
  {
    weight: "'cost'",
  },
);

export const IDLE_OPTIONS: OptionTable = /* @__PURE__ */ table("signal");

export const BUDGET_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "ratio burst onEmpty",
);

export const SLEEP_OPTIONS: OptionTable = /* @__PURE__ */ table("signal unref");

export const TIMEOUT_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "signal message drain onDiscard",
);

const DEFER_ADVICE = {
  duration: "the 'duration' of defer()",
  attempts: "the 'duration' of defer()",
  signal: "the 'signal' of defer()",
  onError: "the 'onError' of defer()",
  wait: "the condition's 'poll'",
  retryIf: "the 'retryIf' of is() and the like",
};

export const DEFER_OPTIONS: OptionTable = table(
  "signal duration promises maxPending onDrop onError",
  DEFER_ADVICE,
);

export const PREDICATE_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "poll on failOn retryIf",
  DEFER_ADVICE,
);

export const COMPARISON_OPTIONS: OptionTable = table(
  "poll on failOn retryIf deep",
  DEFER_ADVICE,
);

export const EMITS_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "failOn",
  DEFER_ADVICE,
  [],
);

export const RESOLVES_OPTIONS: OptionTable = /* @__PURE__ */ table(
  "",
  DEFER_ADVICE,
  [],
);

const SCRIPT_NAMES =
  "concurrency workers ordered maxBuffer keepGoing attempts attemptTimeout signal onProgress";

export const SCRIPTS_OPTIONS: OptionTable = table(
  `${SCRIPT_NAMES} cmd args uid gid label`,
  {
    duration: "'attemptTimeout'",
    retries: "'attempts', which counts the first run too",
    wait: "'concurrency'",
    limit: "'concurrency'",
  },
  // Our own name for it elsewhere, so an easy slip.
  [...Object.keys(LOOK_ALIKES), "limit"],
);

/** Where to send someone who gave an option to the wrong function. */
export const HOMES: Record<string, OptionTable> = {
  "map()": POOL_OPTIONS,
  "retry()": RETRY_OPTIONS,
  "until()": UNTIL_OPTIONS,
  "backoff()": BACKOFF_OPTIONS,
  "mapIterable()": MAP_ITERABLE_OPTIONS,
  "defer()": DEFER_OPTIONS,
  "defer().until().is()": COMPARISON_OPTIONS,
  // Not `uid`, `label` and the like, which elsewhere are the user's own fields.
  "runScripts()": table(SCRIPT_NAMES),
};
