// These sources are real streams, which yield at least one item and stay open.
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { connect, createServer } from "node:net";
import { PassThrough, Readable } from "node:stream";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { anyBy, forEach, map, mapIterable } from "@bide/async";
import { fail, flush } from "../support/clock.js";
import { inShell, sandbox } from "../support/processes.js";
import { eventually, listen } from "../support/servers.js";

const closed = (stream) => () => stream.destroyed;

const SOURCES = {
  "a file stream"(stack) {
    const file = stack.use(sandbox()).write("big", "x".repeat(1e6));
    const items = createReadStream(file, { highWaterMark: 1 });
    return { items, isClosed: () => items.closed };
  },
  "an idle Node stream"() {
    const items = new PassThrough();
    items.write("x");
    return { items, isClosed: closed(items) };
  },
  "an idle web stream"() {
    let cancelled = false;
    const items = new ReadableStream({
      start: (controller) => controller.enqueue("x"),
      cancel: () => void (cancelled = true),
    });
    return { items, isClosed: () => cancelled && !items.locked };
  },
  async "a socket"(stack) {
    let peerClosed = false;
    const server = createServer((peer) => {
      peer.on("error", () => {}).on("close", () => peerClosed = true).resume()
        .write("x");
    }).listen(0, "127.0.0.1");
    stack.defer(() => once(server.close(), "close"));
    await once(server, "listening");
    const items = connect(server.address().port, "127.0.0.1");
    stack.defer(() => items.destroy());
    await Promise.all([once(items, "connect"), once(server, "connection")]);
    return { items, isClosed: () => peerClosed };
  },
  async "a fetch body"(stack) {
    let peerClosed = false;
    const { host } = stack.use(
      await listen((_, response) =>
        response.on("close", () => peerClosed = true).write("x")
      ),
    );
    return {
      items: (await fetch(`http://${host}`)).body,
      isClosed: () => peerClosed,
    };
  },
};

// Each ending waits for one turn of the event loop, so that the next read is pending when the call ends.
const ENDINGS = {
  async "a break"(items) {
    for await (const _ of mapIterable(items, flush, { limit: 2 })) break;
  },
  "a failure": (items) =>
    assertRejects(
      () =>
        forEach(items, () => flush().then(() => fail(new Error("task"))), {
          limit: 2,
        }),
      Error,
      "task",
    ),
  "an early answer": async (items) =>
    assert(await anyBy(items, () => flush().then(() => true), { limit: 2 })),
  "an abort"(items) {
    const controller = new AbortController();
    const abort = () => flush().then(() => controller.abort(new Error("stop")));
    return assertRejects(
      () => map(items, abort, { limit: 2, signal: controller.signal }),
      Error,
      "stop",
    );
  },
  "an abort before the call": (items) =>
    assertRejects(
      () => map(items, fail, { signal: AbortSignal.abort(new Error("stop")) }),
      Error,
      "stop",
    ),
};

/** A minimal `AsyncDisposableStack`, which Node 20 lacks. */
function disposables() {
  const steps = [];
  return {
    defer: (step) => steps.unshift(step),
    use(value) {
      steps.unshift(value[Symbol.asyncDispose] ?? value[Symbol.dispose]);
      return value;
    },
    async [Symbol.asyncDispose]() {
      for (const step of steps) await step();
    },
  };
}

for (const [source, open] of Object.entries(SOURCES)) {
  for (const [ending, end] of Object.entries(ENDINGS)) {
    Deno.test(`${source} is closed after ${ending}`, async () => {
      await using stack = disposables();
      const { items, isClosed } = await open(stack);
      await end(items);
      await eventually(isClosed, "Still open");
    });
  }
}

Deno.test("a web stream is unlocked once it ends or fails, and a subclass's own iterator is used", async () => {
  const start = (controller) => (controller.enqueue(1), controller.close());
  const ending = new ReadableStream({ start });
  const failing = new ReadableStream({
    pull: (controller) => controller.error(new Error("broken")),
  });
  class Twice extends ReadableStream {
    async *[Symbol.asyncIterator]() {
      yield* [2, 2];
    }
  }
  assertEquals([
    await map(ending, Number),
    await map(new Twice({ start }), Number),
  ], [[1], [2, 2]]);
  await assertRejects(() => map(failing, Number), Error, "broken");
  assertEquals([ending.locked, failing.locked], [false, false]);
});

Deno.test("a server can still answer a request whose body it has stopped reading", async () => {
  await using site = await listen((request, response) =>
    forEach(request, () => flush().then(() => fail("bad chunk")))
      .catch((text) => response.writeHead(400).end(text))
  );
  const socket = connect(site.port, "127.0.0.1");
  socket.write("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nx");
  const [reply] = await Promise.race([
    once(socket, "data"),
    once(socket, "close"),
  ]);
  socket.destroy();
  assertEquals(`${reply}`.slice(0, 12), "HTTP/1.1 400");
});

Deno.test("a process exits after it leaves a loop over its idle input", async () => {
  using box = sandbox();
  const host = box.program(`
    const slowly = (chunk) => new Promise((resolve) => setTimeout(resolve, 10, chunk));
    for await (const _ of bide.mapIterable(process.stdin, slowly, { limit: 2 })) break;`);
  const line =
    '(echo x; until [ -e left ]; do sleep 0.02; done) | ("$@"; echo $?; touch left)';
  assertEquals((await inShell(line, host, { cwd: box.dir })).stdout, "0\n");
});

Deno.test("a web stream that another reader has locked is not cancelled", async () => {
  const items = new ReadableStream();
  let cancels = 0;
  items.cancel = () => Promise.resolve(cancels++);
  items.getReader();
  const signal = AbortSignal.abort(new Error("stop"));
  await assertRejects(() => map(items, String, { signal }), Error, "stop");
  assertEquals(cancels, 0);
});

Deno.test("only a stream is destroyed, and only a server's request is detached from its socket", async () => {
  const signal = AbortSignal.abort(new Error("stop"));
  const model = Object.assign(new Set([1]), { destroy: () => model.clear() });
  const streams = [{ method: "GET" }, { httpVersionMajor: 1 }, { _handle: {} }]
    .map((fields) => Object.assign(new PassThrough(), { socket: 1 }, fields));
  for (const items of [model, ...streams]) {
    await assertRejects(() => map(items, String, { signal }), Error, "stop");
  }
  assertEquals(model.size, 1);
  for (const { socket, destroyed } of streams) {
    assertEquals([socket, destroyed], [1, true]);
  }
});

Deno.test("a stream whose own iterator keeps it open is left open between reads", async () => {
  const items = Readable.from([1, 2, 3]);
  items[Symbol.asyncIterator] = () => ({
    next: () => Promise.resolve({ value: items.read() }),
  });
  await anyBy(items, () => true, { limit: 1 });
  assertEquals(items.destroyed, false);
});

Deno.test("without drain, an early answer does not wait for the input to close", async () => {
  const items = {
    [Symbol.asyncIterator]: () => ({
      next: () => Promise.resolve({ value: 1 }),
      return: () => new Promise(() => {}),
    }),
  };
  const answer = anyBy(items, () => true, { limit: 1 });
  assertEquals(await Promise.race([answer, flush()]), true);
});

Deno.test("a web stream that is cancelled between reads is unlocked", async () => {
  const items = new ReadableStream({ pull: (stream) => stream.enqueue(1) });
  await anyBy(items, () => true, { limit: 1 });
  assertEquals(items.locked, false);
});
