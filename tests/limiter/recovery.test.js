// Exactly when a lost timer is recovered. These tests control both clocks too.
import { assertEquals } from "@std/assert";
import { createClock } from "@sinonjs/fake-timers";
import { limiter } from "@bide/async";

const PER = 10_000;

function setUp(options = { rate: { count: 1, per: PER } }) {
  const real = [setTimeout, clearTimeout, Date.now, performance.now];
  const host = {
    /** What `Date` and `performance` say has passed, given what the timers say. */
    passed: () => [0, 0],
    drops: false,
    starts: [],
    api: limiter(options),
    add: (cost) =>
      void host.api.run(() => host.starts.push(host.timers.now), { cost })
        .catch(String),
    /** Puts new timers in place. Their ids are numbers from 1, as in a browser. */
    replaceTimers() {
      const timers = host.timers = createClock(0);
      const ids = [];
      globalThis.setTimeout = (callback, ms) =>
        ids.push(timers.setTimeout(host.drops ? String : callback, ms));
      globalThis.clearTimeout = (id) => timers.clearTimeout(ids[id - 1]);
      return timers;
    },
    losing(action) {
      host.drops = true;
      action();
      host.drops = false;
    },
    [Symbol.dispose]() {
      host.api.cancel();
      [
        globalThis.setTimeout,
        globalThis.clearTimeout,
        Date.now,
        performance.now,
      ] = real;
    },
  };
  Date.now = () => 1e12 + host.passed(host.timers.now)[0];
  performance.now = () => 1e6 + host.passed(host.timers.now)[1];
  host.replaceTimers();
  return host;
}

Deno.test("after the timers are replaced, only time that both clocks measured counts", () => {
  for (
    const [passed, left] of [[[3_000, 1e9], 7_000], [[1e9, 3_000], 7_000], [[
      -1e9,
      3_000,
    ], PER]]
  ) {
    using host = setUp();
    host.add();
    host.passed = () => passed;
    const timers = host.replaceTimers();
    host.add();
    timers.tick(PER);
    assertEquals(host.starts, [0, left]);
  }
});

Deno.test("a call that finds the queue full still recovers lost timers", () => {
  using host = setUp({ rate: { count: 1, per: PER }, maxPending: 1 });
  host.add(), host.add();
  const timers = host.replaceTimers();
  host.add();
  timers.tick(3 * PER);
  assertEquals(host.starts, [0, PER]);
});

Deno.test("an id from the old timers is never cleared on the new ones, and none of ours stays", () => {
  using host = setUp();
  const old = host.timers;
  host.add(), host.add();
  const timers = host.replaceTimers();
  let foreignTimersFired = 0;
  for (const _ of [1, 2]) setTimeout(() => foreignTimersFired++, 5);
  host.add();
  host.api.cancel();
  assertEquals([timers.runAll(), foreignTimersFired], [5, 2]);
  old.runAll();
  assertEquals(host.starts, [0]);
});

Deno.test("a limiter that was made before the timers were replaced leaves none on them", () => {
  using host = setUp();
  host.add();
  host.api.cancel();
  assertEquals(host.timers.countTimers(), 0);
});

Deno.test("with no clock to trust, dropped timers fire one window later, and no other fires early", () => {
  using host = setUp({ rate: { cost: 4, per: PER } });
  host.losing(() => [1, 1].forEach(host.add));
  host.timers.tick(100);
  host.add(3);
  host.timers.tick(100);
  host.api.run(String, { priority: 1 });
  host.add(1);
  host.timers.tick(2 * PER);
  assertEquals(host.starts, [0, 0, PER + 100, PER + 200]);
});

Deno.test("a short pause that was dropped does not end a long one", () => {
  using host = setUp({});
  host.losing(() => host.api.pause(100));
  host.api.pause(PER);
  host.add();
  host.timers.tick(2 * PER);
  assertEquals(host.starts, [PER]);
});

Deno.test("reliable clocks fire only overdue timers, and slow clocks are ignored", () => {
  for (
    const [pace, starts] of [[1, [PER + 500, 2 * PER - 1_000]], [0.5, [
      2 * PER - 1_000,
      2 * PER + 500,
    ]]]
  ) {
    using host = setUp({ rate: { count: 2, per: PER } });
    const slowFrom = PER - 1_000;
    host.passed = (now) =>
      Array(2).fill(
        Math.min(now, slowFrom) + pace * Math.max(now - slowFrom, 0),
      );
    host.losing(host.add);
    host.timers.tick(slowFrom);
    host.add(), host.add(), host.add();
    host.timers.tick(3 * PER);
    assertEquals(host.starts.slice(2), starts);
  }
});

Deno.test("a timer object stops keeping the process alive once the timers are replaced", () => {
  using host = setUp();
  const held = new Set();
  globalThis.setTimeout = () => {
    const timer = {
      ref: () => held.add(timer),
      unref: () => held.delete(timer),
    };
    held.add(timer);
    return timer;
  };
  host.add(), host.add();
  assertEquals(held.size, 2);
  host.replaceTimers();
  host.add();
  assertEquals(held.size, 0);
});
