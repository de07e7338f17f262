// Runs limiters against a real Redis on a simulated clock and network, so that a
// test gives the same result however busy the machine is.
import { env } from "node:process";
import { setImmediate } from "node:timers/promises";

/** So far ahead that Redis's own clock never expires a key during a test. */
const START_TIME = Date.UTC(2200, 0);

/**
 * Goes before the limiter's script. It gives the script the simulated time,
 * expires keys by that time, and can stop the script after some of its commands.
 */
const LUA_PRELUDE = `
local redis = (function(real)
  local commandsLeft, now = tonumber(table.remove(ARGV)), tonumber(table.remove(ARGV))
  for _, key in ipairs(KEYS) do
    local expiresAt = real.call('PEXPIRETIME', key)
    if expiresAt >= 0 and expiresAt < now then real.call('DEL', key) end
  end
  local function call(command, ...)
    if commandsLeft == 0 then error('The script was interrupted') end
    commandsLeft = commandsLeft - 1
    if command == 'TIME' then return { math.floor(now / 1000), now % 1000 * 1000 } end
    if command ~= 'PTTL' then return real.call(command, ...) end
    local expiresAt = real.call('PEXPIRETIME', ...)
    return expiresAt < 0 and expiresAt or expiresAt - now
  end
  return { call = call, error_reply = real.error_reply, sha1hex = real.sha1hex }
end)(redis)
`;

/** The options of `fc.assert`. Set BIDE_SEED and BIDE_RUNS to try other cases. */
export function seededRuns(numRuns) {
  return {
    seed: Number(env.BIDE_SEED ?? 20261224),
    numRuns: Number(env.BIDE_RUNS ?? numRuns),
    includeErrorInReport: true,
  };
}

/**
 * Runs one event at a time, and lets its promises settle before the next. Each
 * event belongs to a simulated process, as does every timer that it sets. The
 * events of a process wait until its `frozenUntil`.
 */
class Simulation {
  /** The milliseconds since the start. */
  now = 0;
  #events = new Set();
  #currentProcess;
  #send;

  constructor(send) {
    this.#send = send;
  }

  get isIdle() {
    return this.#events.size === 0;
  }

  schedule(delayMs, callback, process = this.#currentProcess) {
    const event = { dueAt: this.now + delayMs, callback, process };
    this.#events.add(event);
    return event;
  }

  unschedule(event) {
    return this.#events.delete(event);
  }

  async advance(ms) {
    const endsAt = this.now + ms;
    await setImmediate();
    for (;;) {
      const { event, time } = this.#nextEvent();
      if (time > endsAt) break;
      this.#events.delete(event);
      this.now = time;
      this.#currentProcess = event.process;
      await event.callback();
      await setImmediate();
    }
    this.now = endsAt;
  }

  /** Runs a command on Redis at the simulated time. Await it within an event. */
  execute(words, interruptAfter = -1) {
    const [command, script, ...rest] = words;
    const preludeArgs = [`${START_TIME + this.now}`, `${interruptAfter}`];
    if (command === "evalsha") return this.#send([...words, ...preludeArgs]);
    if (command === "eval" && !script.includes("sha1hex")) {
      return this.#send([
        command,
        LUA_PRELUDE + script,
        ...rest,
        ...preludeArgs,
      ]);
    }
    // The two commands that get the digest have the script as their last word.
    const getsDigest = command === "eval" || script === "LOAD";
    return this.#send(
      getsDigest ? words.with(-1, LUA_PRELUDE + words.at(-1)) : words,
    );
  }

  #nextEvent() {
    let next = { time: Infinity };
    for (const event of this.#events) {
      const time = Math.max(event.dueAt, event.process?.frozenUntil ?? 0);
      if (time < next.time) next = { event, time };
    }
    return next;
  }
}

/** Empties Redis, and calls `body` while the timers and clocks are simulated. */
export async function simulate(send, body) {
  await send(["FLUSHALL"]);
  const simulation = new Simulation(send);
  const { setTimeout, clearTimeout } = globalThis;
  const realDateNow = Date.now;
  globalThis.setTimeout = (callback, ms) => simulation.schedule(ms, callback);
  globalThis.clearTimeout = (timer) => {
    if (!simulation.unschedule(timer)) clearTimeout(timer);
  };
  Date.now = () => START_TIME + simulation.now;
  performance.now = () => simulation.now;
  try {
    return await body(simulation);
  } finally {
    Object.assign(globalThis, { setTimeout, clearTimeout });
    Date.now = realDateNow;
    delete performance.now;
  }
}
