/** The options that a function accepts, and how it responds to other names. */
export interface OptionTable {
  accepted: Record<string, true>;
  /** Names that always throw, because ignoring them would hide a bug. */
  rejected: string[];
  /** What to write in place of a name, where the default advice does not fit. */
  advice: Record<string, string>;
}

/** Options of other libraries that throw by default, each with our name for it. */
export const REJECTED_FOREIGN_OPTIONS: Record<string, string> = {
  timeout: "duration",
  interval: "wait",
  delay: "wait",
  maxAttempts: "attempts",
  retries: "attempts",
  concurrency: "limit",
};

/**
 * Options of other libraries that cause a warning, each with our name for it, or
 * with advice if we have no such option.
 */
export const WARNED_FOREIGN_OPTIONS: Record<string, string> = {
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

const REJECTED_FOREIGN_NAMES = Object.keys(REJECTED_FOREIGN_OPTIONS);

function createTable(
  acceptedNames: string,
  advice: OptionTable["advice"] = {},
  namesToReject: string[] = REJECTED_FOREIGN_NAMES,
): OptionTable {
  const accepted = Object.fromEntries(
    (acceptedNames.match(/\w+/g) ?? []).map((name) => [name, true] as const),
  );
  const rejected = namesToReject.filter((name) => !accepted[name]);
  return { accepted, rejected, advice };
}

// The names stand apart from the tables because every bundle needs them for its
// suggestions, while a bundler can drop the tables of unused functions.
const ATTEMPT_OPTION_NAMES =
  "wait attempts duration overshoot attemptTimeout retryIf onRetry message unref signal drain onDiscard limiter cost priority budget";
const UNTIL_OPTION_NAMES =
  `${ATTEMPT_OPTION_NAMES} retries captureResults onError Promise promise`;
const BACKOFF_OPTION_NAMES = "initial factor max jitter";
const FOR_EACH_OPTION_NAMES =
  "thisArg signal limit series rate drain onProgress";
const POOL_OPTION_NAMES = `${FOR_EACH_OPTION_NAMES} onDiscard`;
const MAP_ITERABLE_OPTION_NAMES = `${POOL_OPTION_NAMES} ordered buffer`;
const DEFER_OPTION_NAMES = "signal duration promises maxPending onDrop onError";
const COMPARISON_OPTION_NAMES = "poll on failOn retryIf deep";
const SCRIPT_OPTION_NAMES =
  "concurrency workers ordered maxBuffer keepGoing attempts attemptTimeout signal onProgress";

const ATTEMPT_ADVICE = {
  timeout: "'duration' or 'attemptTimeout'",
  retries: "'attempts', which counts the first call too",
};

export const RETRY_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  ATTEMPT_OPTION_NAMES,
  ATTEMPT_ADVICE,
);

export const UNTIL_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  UNTIL_OPTION_NAMES,
  ATTEMPT_ADVICE,
);

export const BACKOFF_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  BACKOFF_OPTION_NAMES,
  {
    duration: "'max'",
    wait: "'initial'",
  },
);

const USE_SIGNAL_ADVICE = "'signal', or the 'duration' of retry()";
const POOL_ADVICE = { duration: USE_SIGNAL_ADVICE, wait: "'rate'" };

export const LOOP_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "thisArg signal onDiscard",
  { duration: USE_SIGNAL_ADVICE },
);

export const POOL_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  POOL_OPTION_NAMES,
  POOL_ADVICE,
);

export const POOL_OPTIONS_WITHOUT_DISCARD: OptionTable =
  /* @__PURE__ */ createTable(
    FOR_EACH_OPTION_NAMES,
    POOL_ADVICE,
  );

export const MAP_ITERABLE_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  MAP_ITERABLE_OPTION_NAMES,
  POOL_ADVICE,
);

export const RATE_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "count per from",
  {},
  [],
);

export const COST_RATE_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "cost per from",
);

const USE_RATE_ADVICE = "'rate', as in { rate: { count, per } }";
// A cost has no effect unless some rate counts it.
const USE_COST_ADVICE = "'cost', given to run(), and { rate: { cost, per } }";
const USE_REDIS_ADVICE = "the 'send' of redisLimiter()";
const USE_FROM_END_ADVICE = `{ from: "end" } in 'rate'`;
const LIMITER_ADVICE = {
  intervalCap: "'rate'",
  maxConcurrent: "'limit'",
  wait: USE_RATE_ADVICE,
  count: USE_RATE_ADVICE,
  per: USE_RATE_ADVICE,
  minTime: USE_RATE_ADVICE,
  reservoir: USE_RATE_ADVICE,
  reservoirRefreshAmount: USE_RATE_ADVICE,
  reservoirRefreshInterval: USE_RATE_ADVICE,
  reservoirIncreaseAmount: USE_RATE_ADVICE,
  reservoirIncreaseInterval: USE_RATE_ADVICE,
  carryoverIntervalCount: USE_FROM_END_ADVICE,
  carryoverConcurrencyCount: USE_FROM_END_ADVICE,
  weight: USE_COST_ADVICE,
  datastore: USE_REDIS_ADVICE,
  connection: USE_REDIS_ADVICE,
  clientOptions: USE_REDIS_ADVICE,
  clusterNodes: USE_REDIS_ADVICE,
  Redis: USE_REDIS_ADVICE,
  autoStart: "pause(Infinity)",
  highWater: "'maxPending'",
  signal: "the 'signal' of run(), or cancel()",
};

export const LIMITER_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "limit rate maxPending pauseFor",
  LIMITER_ADVICE,
);

export const REDIS_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "limit rate maxPending pauseFor send key lease outage onError",
  LIMITER_ADVICE,
);

export const UPDATE_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "limit rate maxPending",
  LIMITER_ADVICE,
);

export const RUN_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "signal cost priority",
  { weight: USE_COST_ADVICE, expiration: "timeout()" },
);

export const LIMITER_GROUP_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "idleTimeout",
  { timeout: "'idleTimeout'" },
);

export const IDLE_OPTIONS: OptionTable = /* @__PURE__ */ createTable("signal");

export const BUDGET_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "ratio burst onEmpty",
);

export const SLEEP_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "signal unref",
);

export const TIMEOUT_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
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

export const DEFER_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  DEFER_OPTION_NAMES,
  DEFER_ADVICE,
);

export const PREDICATE_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "poll on failOn retryIf",
  DEFER_ADVICE,
);

export const COMPARISON_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  COMPARISON_OPTION_NAMES,
  DEFER_ADVICE,
);

export const EMITS_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "failOn",
  DEFER_ADVICE,
  [],
);

export const RESOLVES_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  "",
  DEFER_ADVICE,
  [],
);

export const SCRIPTS_OPTIONS: OptionTable = /* @__PURE__ */ createTable(
  `${SCRIPT_OPTION_NAMES} cmd args uid gid label killSignal killTimeout`,
  {
    duration: "'attemptTimeout'",
    retries: "'attempts', which counts the first run too",
    wait: "'concurrency'",
    limit: "'concurrency'",
  },
  // `limit` is the name in our other functions, so it is an easy mistake.
  [...REJECTED_FOREIGN_NAMES, "limit"],
);

/** These find the right function for an option that was given to the wrong one. */
export const OPTION_NAMES_BY_FUNCTION: Record<string, string> = {
  "map()": POOL_OPTION_NAMES,
  "retry()": ATTEMPT_OPTION_NAMES,
  "until()": UNTIL_OPTION_NAMES,
  "backoff()": BACKOFF_OPTION_NAMES,
  "mapIterable()": MAP_ITERABLE_OPTION_NAMES,
  "defer()": DEFER_OPTION_NAMES,
  "defer().until().is()": COMPARISON_OPTION_NAMES,
  // This omits names such as `uid` and `label`, which are often a user's own fields.
  "runScripts()": SCRIPT_OPTION_NAMES,
};
