/** The options that a function takes, and what it says about any other. */
export interface OptionTable {
  takes: Set<string>;
  /** Names that are an error. */
  refuses: string[];
  /** What to write in place of a name, where the usual advice does not fit. */
  instead: Record<string, string>;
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

function table(
  names: string,
  instead: OptionTable["instead"] = {},
  alsoRefused: string[] = [],
): OptionTable {
  const takes = new Set(names.split(" "));
  const refuses = [...Object.keys(LOOK_ALIKES), ...alsoRefused]
    .filter((name) => !takes.has(name));
  return { takes, refuses, instead };
}

const ATTEMPT_NAMES =
  "wait attempts duration overshoot attemptTimeout retryIf onRetry message unref signal";
const ATTEMPT_ADVICE = {
  timeout: "'duration' or 'attemptTimeout'",
  retries: "'attempts', which counts the first call too",
};

export const RETRY: OptionTable = table(ATTEMPT_NAMES, ATTEMPT_ADVICE);

export const UNTIL: OptionTable = table(
  `${ATTEMPT_NAMES} retries captureResults onError Promise promise`,
  ATTEMPT_ADVICE,
);

export const BACKOFF: OptionTable = table("initial factor max jitter", {
  duration: "'max'",
  wait: "'initial'",
});

const LOOP_NAMES = "thisArg signal";
const LOOP_ADVICE = { duration: "'signal', or the 'duration' of retry()" };

export const LOOP: OptionTable = table(LOOP_NAMES, LOOP_ADVICE);

export const POOL: OptionTable = table(
  `${LOOP_NAMES} limit series rate drain onProgress`,
  { ...LOOP_ADVICE, wait: "'rate'" },
);

const DEFER_ADVICE = {
  duration: "the 'duration' of defer()",
  attempts: "the 'duration' of defer()",
  wait: "the condition's 'poll'",
};

export const DEFER: OptionTable = table(
  "signal duration promises maxPending onDrop onError",
  DEFER_ADVICE,
);

export const CONDITION: OptionTable = table("poll deep", DEFER_ADVICE);

export const SCRIPTS: OptionTable = table(
  "cmd concurrency workers ordered maxBuffer uid gid label keepGoing attempts attemptTimeout signal onProgress",
  {
    duration: "'attemptTimeout'",
    retries: "'attempts', which counts the first run too",
    wait: "'concurrency'",
    limit: "'concurrency'",
  },
  // Our own name for it elsewhere, so an easy slip.
  ["limit"],
);

/** Where to send someone who gave an option to the wrong function. */
export const HOMES: Record<string, OptionTable> = {
  "retry()": RETRY,
  "map()": POOL,
};
