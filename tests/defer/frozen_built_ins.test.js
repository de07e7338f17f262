// Freezing cannot be undone, so each test runs in a process of its own.
import { assertEquals } from "@std/assert";
import { entry, run, runtime, sandbox } from "../support/processes.js";

const PROGRAM = `
  const { defer } = await import(${JSON.stringify(entry("/defer"))});
  const results = {};

  const object = {};
  const onToString = defer(object, ["toString", "valueOf"], { promises: true })
    .until(false).is(true);
  const text = object.toString();
  onToString.flush();
  results.inherited = [await text, Reflect.ownKeys(object)];

  const list = [];
  const onPush = defer(list, "push").until(false).is(true);
  const gatedPush = list.push;
  list.push = (n) => gatedPush(10 * n);
  list.push(1);
  onPush.flush();
  list.push(2);
  results.replaced = [...list];

  const fn = Object.defineProperty(() => {}, "toString", { value: () => "own" });
  const deferred = defer.extend({ toString: (a, b) => a === b })(fn, { duration: 1 })
    .until({ n: [1] }, "n").toString(2, { poll: 1 });
  results.timedOut = [String(deferred), await deferred().catch(({ name }) => name)];

  const cancelled = defer(fn).until({ n: [1] }).isnt({ n: [1] }, { deep: true });
  cancelled.cancel();
  results.cancelled = await cancelled.ready.catch(({ name }) => name);
  console.log(JSON.stringify(results));`;

async function assertProgramWorks(command) {
  const { stdout, stderr } = await run(command);
  assertEquals(stderr, "");
  assertEquals(JSON.parse(stdout), {
    inherited: ["[object Object]", []],
    replaced: [10, 20],
    timedOut: ["own", "TimeoutError"],
    cancelled: "AbortError",
  });
}

Deno.test("defer() works when the built-in prototypes are frozen", async () => {
  using box = sandbox();
  await assertProgramWorks(box.program(`
    for (const { prototype } of [Object, Function, Array, Error, Promise, Map, Set]) {
      Object.freeze(prototype);
    }
    ${PROGRAM}`));
});

if (runtime === "node") {
  Deno.test("defer() works under --frozen-intrinsics", async () => {
    using box = sandbox();
    const [node, file] = box.program(PROGRAM);
    await assertProgramWorks([
      node,
      "--frozen-intrinsics",
      "--no-warnings",
      file,
    ]);
  });
}
