// What the script makes of lost keys, late messages and interrupted runs.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { limiterGroup, sleep, times } from "@bide/async";
import { blocked, deferred, occupy } from "../support/limiter_behaviour.js";
import { eventually } from "../support/servers.js";
import { setUp } from "./setup.js";

const DAY = 86_400_000;
const ROOT = "bide:{quota}";
const keyOf = (suffix) => suffix ? `${ROOT}:v1:${suffix}` : ROOT;
const losses = (errors) =>
  errors.filter(({ message }) => /lost data/.test(message));

async function pauseLeftMs(send) {
  const [seconds, microseconds] = await send(["TIME"]);
  const until = await send(["HGET", ROOT, "pausedUntil"]);
  return Math.max(until - seconds * 1000 - microseconds / 1000, 0);
}

async function runAndSync(api, options) {
  await api.run(String, options);
  await api.idle();
}

describe("loss of data", { timeout: 60_000 }, () => {
  test("FLUSHALL pauses for 60 s, every process is told, and one resume ends the pause", async (t) => {
    const { make, send, errors } = await setUp(t);
    const rate = { count: 100, per: DAY };
    const [one, other] = [make({ rate }), make({ rate })];
    await Promise.all([runAndSync(one), runAndSync(other)]);
    await send(["FLUSHALL"]);
    const { task } = await blocked(one);
    await eventually(() => errors.length > 0);
    const leftMs = await pauseLeftMs(send);
    assert.ok(leftMs > 30_000 && leftMs <= 60_001, `${leftMs}`);
    one.resume();
    await task;
    await runAndSync(other);
    assert.deepEqual([errors.length, losses(errors).length], [2, 2]);
  });

  for (
    const suffixes of [
      [""],
      ["places"],
      ["count:0:amounts"],
      ["count:0:shares"],
      ["cost:0:amounts"],
      ["cost:0:amounts", "cost:0:shares"],
    ]
  ) {
    test(`evicting ${suffixes.map(keyOf).join(" and ")} pauses, and is reported once`, async (t) => {
      const { make, send, errors } = await setUp(t);
      const api = make({
        limit: 9,
        rate: [{ count: 9, per: DAY }, { cost: 9, per: DAY, from: "end" }],
      });
      await occupy(api);
      await send(["DEL", ...suffixes.map(keyOf)]);
      const { task } = await blocked(api);
      await eventually(() => errors.length > 0);
      api.resume();
      await task;
      await api.run(String);
      assert.deepEqual([errors.length, losses(errors).length], [1, 1]);
    });
  }

  test("keys that expire are no loss, even after an update to a longer window", async (t) => {
    const { make, send, errors } = await setUp(t);
    const rate = { count: 100, per: 10 };
    const api = make({ rate, lease: 600 });
    await runAndSync(api);
    api.update({ rate: [rate, { count: 1_000, per: 3_600_000 }] });
    await eventually(async () => await send(["DBSIZE"]) === 0);
    await runAndSync(api);
    assert.deepEqual(errors, []);
  });
});

describe(
  "a pause or resume that reaches Redis late",
  { timeout: 60_000 },
  () => {
    /** While down, one kind of client fails its commands, and another buffers them. */
    const CLIENTS = {
      failing: () => Promise.reject(new Error("down")),
      buffering: (whenUp, go) => whenUp.then(go),
    };

    for (const [kind, whileDown] of Object.entries(CLIENTS)) {
      for (const hasSynced of [false, true]) {
        /** Calls `late` during an outage, and `meanwhile` in a process that has none. */
        const afterOutage = async (t, late, meanwhile) => {
          const redis = await setUp(t);
          let whenUp;
          const send = (words) =>
            whenUp
              ? whileDown(whenUp, () => redis.send(words))
              : redis.send(words);
          const [cutOff, other] = [redis.make({ send }), redis.make()];
          if (hasSynced) await runAndSync(cutOff);
          const recovery = deferred();
          whenUp = recovery;
          await late(cutOff, other);
          await sleep(700);
          meanwhile(other);
          await other.flush();
          whenUp = undefined;
          recovery.resolve();
          await cutOff.flush();
          return pauseLeftMs(redis.send);
        };
        const title = (text) =>
          `${text}: a ${kind} client${hasSynced ? "" : "'s first call"}`;

        test(
          title("a resume ends the pauses before it, and not those after"),
          async (t) => {
            const leftMs = await afterOutage(t, async (cutOff, other) => {
              other.pause(Infinity);
              await other.flush();
              cutOff.resume();
            }, (other) => [50_000, 10].forEach(other.pause));
            assert.ok(leftMs > 30_000 && leftMs <= 50_001, `${leftMs}`);
          },
        );

        test(
          title("a pause that has run out does not start again"),
          async (t) => {
            assert.equal(
              await afterOutage(t, (api) => api.pause(600), String),
              0,
            );
          },
        );

        test(
          title("a pause is ended by a resume that was called after it"),
          async (t) => {
            assert.equal(
              await afterOutage(
                t,
                (api) => api.pause(DAY),
                (api) => api.resume(),
              ),
              0,
            );
          },
        );
      }
    }
  },
);

test("a script that stops at any command is repaired by the next one", {
  timeout: 120_000,
}, async (t) => {
  const redis = await setUp(t);
  let source;
  let stopAt = 0;
  let didStop;
  const send = (words) => {
    if (words[0] === "SCRIPT") source = words[2];
    if (!stopAt || words[0] === "SCRIPT") return redis.send(words);
    const stopping = source.replace(
      "local call = redis.call",
      `local left = ${stopAt}
      local function call(...)
        left = left - 1
        if left == 0 then error('stopped') end
        return redis.call(...)
      end`,
    );
    stopAt = 0;
    return redis.send(["EVAL", stopping, ...words.slice(2)]).then(
      (reply) => reply,
      (error) => {
        didStop = true;
        // Worded like this, it is retried at once, which keeps the test quick.
        throw new Error("NOSCRIPT", { cause: error });
      },
    );
  };

  for (let command = 1; didStop !== false; command++) {
    didStop = false;
    await redis.send(["FLUSHALL"]);
    const api = redis.make({
      send,
      limit: 2,
      rate: [{ cost: 99, per: DAY }, { cost: 99, per: DAY, from: "end" }],
    });
    const end = deferred();
    // One message then has a charge, an end, and requests for three permits.
    const tasks = await new Promise((resolve) =>
      api.run(({ place }) => {
        place.charge(2);
        stopAt = command;
        resolve([3, 4, 5].map((cost) => api.run(() => end, { cost })));
      }, { cost: 7 })
    );
    await eventually(() => api.running === 2);
    end.resolve();
    await Promise.all([...tasks, api.idle()]);
    const state = await Promise.all([
      redis.send(["ZCARD", keyOf("places")]),
      ...[0, 1].flatMap((n) => [
        redis.send(["HGET", keyOf(`cost:${n}:amounts`), "total"]),
        redis.send(["ZCARD", keyOf(`cost:${n}:shares`)]),
      ]),
    ]);
    assert.deepEqual([command, state, redis.errors], [command, [
      0,
      "14",
      4,
      "14",
      4,
    ], []]);
    assert.ok(didStop || command > 50);
  }
});

describe("updates and different limits", { timeout: 60_000 }, () => {
  test("a running task keeps the rate limit that it started with", async (t) => {
    for (
      const [from, rate] of [["end", { count: 1, per: 100 }], ["end", []], [
        "start",
        { count: 1, per: DAY, from: "end" },
      ]]
    ) {
      const { make, send } = await setUp(t);
      const api = make({ rate: { count: 1, per: 100, from }, lease: DAY });
      await api.run(() => api.update({ rate }));
      await api.idle();
      const [, expiresAt] = (await send([
        "ZRANGE",
        keyOf("count:0:shares"),
        "0",
        "0",
        "WITHSCORES",
      ])).flat();
      const [seconds] = await send(["TIME"]);
      assert.ok(
        (expiresAt ?? 0) < 1000 * seconds + 1_100,
        `${from}: ${expiresAt}`,
      );
    }
  });

  test("a process that waits for a rate limit of its own reserves no slot", async (t) => {
    const { make, send } = await setUp(t);
    const shared = { count: 1, per: 5 };
    const hourly = make({
      limit: 1,
      rate: [shared, { count: 1, per: 3_600_000 }],
    });
    await hourly.run(String);
    await blocked(hourly);
    await eventually(() => send(["EXISTS", keyOf("line")]));
    const other = make({ limit: 1, rate: shared });
    await times(20, () => other.run(() => sleep(1)));
  });

  for (
    const limitOf of [
      (limit) => ({ limit }),
      (count) => ({ rate: { count, per: 40, from: "end" } }),
    ]
  ) {
    test(`a process with a lower limit gets its turns: ${JSON.stringify(limitOf(5))}`, async (t) => {
      const { make } = await setUp(t);
      const [high, low] = [make(limitOf(10)), make(limitOf(5))];
      for (let i = 0; i < 5_000; i++) {
        high.run(() => sleep(10 + i % 17)).catch(String);
      }
      await eventually(() => high.pending < 4_950);
      await times(10, () => low.run(String));
      assert.ok(high.pending > 4_000, `${high.pending}`);
    });
  }
});

test("two groups share each key's limits, even after one has dropped the key", async (t) => {
  const { make, errors } = await setUp(t);
  const [one, other] = [0, 1].map(() =>
    limiterGroup((key) => make({ key, limit: 1 }), { idleTimeout: 10 })
  );
  const kept = one.get("a");
  await kept.run(String);
  await eventually(() => one.size === 0);
  const leave = await occupy(other.get("a"));
  const { task } = await blocked(kept);
  await one.get("b").run(String);
  await Promise.all([leave(), task, one.idle(), other.idle()]);
  assert.deepEqual(errors, []);
});

describe("polling", { timeout: 60_000, concurrency: true }, () => {
  for (
    const options of [{ limit: 1 }, {
      rate: { count: 1, per: 10, from: "end" },
    }]
  ) {
    test(`a task that waits 5 s costs at most 35 commands: ${JSON.stringify(options)}`, async (t) => {
      const redis = await setUp(t);
      const leave = await occupy(redis.make(options));
      let commandCount = 0;
      const send = (words) => (commandCount++, redis.send(words));
      const task = redis.make({ ...options, send }).run(String);
      await sleep(5_000);
      assert.ok(commandCount <= 35, `${commandCount} commands`);
      await Promise.all([leave(), task]);
    });
  }
});
