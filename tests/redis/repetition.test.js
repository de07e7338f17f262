// The same fault or call, several times in a row, on a fake clock.
import { assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { advance, fail, flush, settle } from "../support/clock.js";
import { grantAll, withFakeRedis } from "../support/fake_redis.js";
import { simulateWorkers } from "../support/workers.js";

/** An ordinary host on which `performance.now` is fake too. */
function hostWithFakeClocks() {
  const host = simulateWorkers();
  delete globalThis.WebSocketPair;
  return host;
}

Deno.test("commands that a dropped connection fails together cost one run by source", async () => {
  using time = new FakeTime(0);
  const connectionDrop = delay(9_000);
  const { api, seen } = withFakeRedis(
    time,
    (message) =>
      time.now < 9_000
        ? connectionDrop.then(() => fail("reset"))
        : grantAll(message),
  );
  await advance(time, api.run(String));
  await settle(time, api.idle());
  assertEquals(
    seen.map(({ by }) => by),
    ["evalsha", "evalsha", "evalsha", "eval", "evalsha"],
  );
});

Deno.test("one very late reply does not make the next late grant usable", async () => {
  using host = hostWithFakeClocks();
  const { time } = host;
  const replyTimes = [10, 10, 3_000, 2_000];
  const { api } = withFakeRedis(
    time,
    (message) => delay(replyTimes.shift() ?? 10).then(() => grantAll(message)),
  );
  await advance(time, api.run(String));
  await advance(time, api.idle());
  const { value: startedAt } = await advance(time, api.run(() => time.now));
  assertEquals(startedAt, 5_030);
  await advance(time, api.idle());
});

Deno.test("tasks start on a link that is always very slow", async () => {
  using host = hostWithFakeClocks();
  const { time } = host;
  const { api } = withFakeRedis(
    time,
    (message) => delay(2_000).then(() => grantAll(message)),
  );
  assertEquals((await advance(time, api.run(() => time.now))).value, 4_000);
  assertEquals((await advance(time, api.run(() => time.now))).value, 8_000);
  await advance(time, api.idle());
});

Deno.test("an unsent pause is replaced by the next one, if that ends no sooner", async () => {
  using time = new FakeTime(0);
  const { api, seen } = withFakeRedis(time, grantAll);
  for (let i = 0; i < 1_000; i++) api.pause(60_000);
  api.pause(10);
  await flush();
  api.pause(20);
  await settle(time, api.idle());
  assertEquals(
    seen.map(({ events }) => events.map(({ ms }) => ms)),
    [[60_000, 10], [20]],
  );
});

Deno.test("of a task's charges in a row, only the last is sent", async () => {
  using time = new FakeTime(0);
  const { api, seen } = withFakeRedis(time, grantAll);
  const chargeUpTo = (total) => ({ place }) => {
    for (let cost = 2; cost <= total; cost++) place.charge(cost);
    return delay(10);
  };
  const tasks = [api.run(chargeUpTo(500)), api.run(chargeUpTo(9))];
  await advance(time, Promise.all(tasks));
  await settle(time, api.idle());
  assertEquals(seen[1].events.map(({ cost }) => cost), [500, 9]);
});
