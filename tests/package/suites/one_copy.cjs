// Prints whether `require` returns callable modules, and the same copy as `import`.
Promise.all(
  ["until", "retry", "parallel", "defer", "limiter"].map(async (name) => {
    const required = require(`@bide/async/${name}`);
    const imported = await import(`@bide/async/${name}`);
    const isCallableWithAllExports = typeof required === "function" &&
      required === required.default &&
      required === require("@bide/async")[name] &&
      Object.keys(imported).every((key) => key in required);
    return !isCallableWithAllExports
      ? `${name} is broken`
      : required === imported.default
      ? "one copy"
      : "two copies";
  }),
).then(async (results) => {
  // A listener of one copy sees the work of the same copy, from any entry point.
  let hasSeen = false;
  (await import("@bide/async")).observe(() => hasSeen = true);
  await require("@bide/async/retry")(String, {});
  results.push(hasSeen ? "one copy" : "two copies");
  console.log([...new Set(results)].join());
});
