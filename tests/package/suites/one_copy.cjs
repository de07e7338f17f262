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
).then((results) => console.log([...new Set(results)].join()));
