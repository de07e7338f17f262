// Preloaded into the Deno tests: an example in the docs must draw no warning.
if (!Deno.mainModule.endsWith(".test.js")) {
  console.warn = (line) => reportError(new Error(line));
}
