// Checks of `retryingFetch` against scripted_server.js. They use only web APIs,
// so that they run in Chromium and on Workers too, and over any `fetch`.

/** Each check returns what it saw, which must equal the value beside it. */
export function networkChecks(bide, { origin, closedOrigin, send }) {
  const { retryingFetch, limiter, circuitBreaker, sleep, until } = bide;
  const create = (options) =>
    retryingFetch({ wait: 1, fetch: send, ...options });
  const nameOf = (promise) =>
    promise.then(() => "no error", ({ name }) => name);
  const hasFailed = (promise) => promise.then(() => false, () => true);

  /** A step is a status, a behaviour of the server, or an object with both. */
  function script(...steps) {
    const id = `${Math.random()}`.slice(2);
    const expanded = steps.map((step) =>
      ({ number: { status: step }, string: { does: step } })[typeof step] ??
        step
    );
    const log = () =>
      fetch(`${origin}/log/${id}`).then((response) => response.json());
    return {
      url: `${origin}/play/${id}?steps=${
        encodeURIComponent(JSON.stringify(expanded))
      }`,
      log,
      count: async () => (await log()).length,
      closed: (index = 0) =>
        until(async () => (await log())[index]?.isOpen === false, {
          wait: 10,
          duration: 9_000,
        }),
    };
  }

  async function statusAndCount(steps, init, options) {
    const { url, count } = script(...steps);
    const outcome = await create(options)(url, init).then(
      (response) => response.text().then(() => response.status),
    ).catch(() => "error");
    return [outcome, await count()];
  }

  /** Returns how many attempts a call that must fail makes. */
  async function attemptsOf(url, init) {
    let count = 1;
    const call = create({ onRetry: () => count++ })(url, init);
    return await hasFailed(call) && count;
  }

  async function bodiesSent(toArguments) {
    const { url, log } = script(503, 200);
    const response = await create()(...toArguments(url));
    await response.text();
    return await log();
  }

  const POST = { method: "POST", body: "order" };
  const bytes = () => new TextEncoder().encode("a=1");

  return {
    "a reset before the headers is retried for a GET, and not for a POST": [
      async () => [
        await statusAndCount(["reset", 200]),
        await statusAndCount(["reset", 200], POST),
      ],
      [[200, 2], ["error", 1]],
    ],
    "a reset after the headers fails the body, and is not retried": [
      () => statusAndCount(["cut", 200]),
      ["error", 1],
    ],
    "a body that is cut off does not hide its status": [async () => {
      const { url, count } = script({ status: 503, does: "cut" }, {
        status: 404,
        does: "cut",
      });
      const response = await create({ onRetry: () => sleep(60) })(url);
      return [response.status, await hasFailed(response.text()), await count()];
    }, [404, true, 2]],
    "a hung request is closed and retried, unless it is a POST": [async () => {
      const [get, post] = [script("hang", 200), script("hang", 200)];
      const apiFetch = create({ attemptTimeout: 1_000 });
      const outcomes = await Promise.all([
        apiFetch(get.url).then((response) => response.text()),
        nameOf(apiFetch(post.url, POST)),
      ]);
      await Promise.all([get.closed(), post.closed()]);
      return [...outcomes, await post.count()];
    }, ["", "TimeoutError", 1]],
    "a refused connection is retried for a GET, and not for a POST": [
      async () => [
        await attemptsOf(closedOrigin),
        await attemptsOf(closedOrigin, POST),
      ],
      [3, 1],
    ],
    "a request that cannot succeed gets one attempt": [() =>
      Promise.all([
        attemptsOf("http://[not a url"),
        attemptsOf("ftp://127.0.0.1/"),
        attemptsOf(origin, { headers: { "bad name": "1" } }),
        attemptsOf(origin, { headers: { name: "a\nb" } }),
      ]), [1, 1, 1, 1]],
    "a redirect loop gets one attempt": [() => attemptsOf(script(302).url), 1],
    "a POST is carried out once, whatever follows its redirect": [async () => [
      await statusAndCount([303, 429], POST),
      await statusAndCount([{ status: 303, location: closedOrigin }], POST),
    ], [[429, 2], ["error", 1]]],
    "a throttled POST is sent again, after the server's wait": [async () => {
      const { url, log } = script({
        status: 429,
        headers: { "retry-after": "0.1" },
      }, 200);
      await (await create()(url, POST)).text();
      const [first, second] = await log();
      return [second.body, second.at - first.at >= 99];
    }, ["order", true]],
    "the last response is readable, and the earlier ones are closed": [
      async () => {
        const { url, closed } = script({ status: 503, does: "drip" }, {
          status: 503,
          body: "why",
        });
        const response = await create({ attempts: 2 })(url);
        await closed();
        return [response.status, await response.text()];
      },
      [503, "why"],
    ],
    "a hook can read a clone of the response": [async () => {
      const texts = [];
      const onRetry = async ({ result }) =>
        texts.push(await result.clone().text());
      await statusAndCount([{ status: 503, body: "why" }, 200], {}, {
        onRetry,
      });
      return texts;
    }, ["why"]],
    "each kind of body is resent whole": [() =>
      Promise.all(
        [
          "a=1",
          bytes(),
          bytes().buffer,
          new DataView(bytes().buffer),
          new Blob(["a=1"]),
          new URLSearchParams("a=1"),
        ]
          .map(async (body) =>
            (await bodiesSent((url) => [url, { method: "PUT", body }])).map((
              { body },
            ) => body).join()
          ),
      ), Array(6).fill("a=1,a=1")],
    "a form is resent with a boundary that matches": [async () => {
      const body = new FormData();
      body.append("file", new Blob(["content"]), "name.txt");
      const sent = await bodiesSent((url) => [url, { method: "PUT", body }]);
      return sent.map(({ headers, body }) =>
        body.includes(headers["content-type"].split("boundary=")[1]) &&
        /name\.txt[^]*content/.test(body)
      );
    }, [true, true]],
    "a Request keeps its method, headers and body": [async () => {
      const form = new FormData();
      form.append("field", "a=1");
      const results = [];
      for (const body of ["a=1", form]) {
        const init = { method: "PUT", body, headers: { own: "1" } };
        const sent = await bodiesSent((url) => [new Request(url, init)]);
        results.push(...sent.map(({ method, headers, body }) => {
          const [, boundary = ""] = (headers["content-type"] ?? "").split(
            "boundary=",
          );
          return [
            method,
            headers.own,
            body.includes("a=1") && body.includes(boundary),
          ];
        }));
      }
      return results;
    }, Array(4).fill(["PUT", "1", true])],
    "a stream as the body is sent once, and one in a Request is kept": [
      async () => {
        const init = () => ({
          method: "PUT",
          body: new Blob(["a=1"]).stream(),
          duplex: "half",
        });
        const kept = await bodiesSent((url) => [new Request(url, init())]);
        return [
          await statusAndCount([503, 200], init()),
          kept.map(({ body }) => body),
        ];
      },
      [[503, 1], ["a=1", "a=1"]],
    ],
    "an abort stops a body that is being read": [
      () =>
        Promise.all([Infinity, 9_000].map(async (bodyTimeout) => {
          const { url, closed } = script("drip");
          const controller = new AbortController();
          const response = await create({ bodyTimeout })(url, controller);
          const reading = nameOf(response.text());
          await sleep(30);
          controller.abort();
          await closed();
          return await reading;
        })),
      ["AbortError", "AbortError"],
    ],
    "bodyTimeout fails a stalled body, and closes its connection": [
      async () => {
        const { url, closed } = script("stall");
        const response = await create({ bodyTimeout: 50 })(url);
        const name = await nameOf(response.text());
        await closed();
        return name;
      },
      "TimeoutError",
    ],
    "with bodyTimeout, a response keeps its fields": [async () => {
      const { url } = script(302, {
        status: 201,
        headers: { own: "1" },
        body: "[7]",
      });
      const response = await create({ bodyTimeout: 9_000 })(url);
      const fieldsOf = async (
        one,
      ) => [
        one.url === url,
        one.redirected,
        one.status,
        one.statusText,
        one.headers.get("own"),
        await one.json(),
      ];
      return [await fieldsOf(response.clone()), await fieldsOf(response)];
    }, Array(2).fill([true, true, 201, "Created", "1", [7]])],
    "with holdSlot, responses without a body free their slot": [async () => {
      const api = limiter({ limit: 1 });
      const apiFetch = create({
        limiter: api,
        holdSlot: true,
        bodyTimeout: 60_000,
      });
      const responses = [
        await apiFetch(script(204).url),
        await apiFetch(script(200).url, { method: "HEAD" }),
      ];
      await api.idle({ signal: AbortSignal.timeout(9_000) });
      return responses.map(({ status }) => status);
    }, [204, 200]],
    "with holdSlot, unread bodies block the limiter only until bodyTimeout": [
      async () => {
        const api = limiter({ limit: 1 });
        const apiFetch = create({
          limiter: api,
          holdSlot: true,
          bodyTimeout: 300,
        });
        const { url, closed } = script("drip", { body: "next" });
        const unread = await apiFetch(url);
        const runningWhileUnread = api.running;
        const text = await (await apiFetch(url)).text();
        await Promise.all([closed(), api.idle()]);
        return [runningWhileUnread, text, await nameOf(unread.text())];
      },
      [1, "next", "TimeoutError"],
    ],
    "a breaker stops the calls to a dead host": [async () => {
      const apiFetch = create({ breaker: circuitBreaker({ failures: 2 }) });
      const error = await apiFetch(closedOrigin).catch((error) => error);
      return [error.code, error.cause instanceof Error];
    }, ["ERR_CIRCUIT_OPEN", true]],
  };
}

/** Runs the checks that `skipped` does not match, and returns a line for each failure. */
export async function failuresOf(checks, skipped = /^$/) {
  const failures = [];
  for (const [name, [check, expected]] of Object.entries(checks)) {
    if (skipped.test(name)) continue;
    const actual = await check().then(
      JSON.stringify,
      (error) => error?.stack ?? error,
    );
    if (actual !== JSON.stringify(expected)) {
      failures.push(`${name}: ${actual}`);
    }
  }
  return failures;
}
