import { execFileSync } from "node:child_process";
import process from "node:process";
import { startScriptedServer } from "../../tests/support/servers.js";
import { report } from "../measure.js";
import { path } from "../runtimes.js";

const [command, ...flags] = process.argv.slice(2);
const { origin, close } = await startScriptedServer();
const output = execFileSync(command, [
  ...flags,
  path("programs/fetch_leaks.js"),
  origin,
]);
await close();

report({
  title:
    "What `retryingFetch` leaves behind, with a third of the calls failing twice and a tenth unread",
  unit: "Measure",
  values: JSON.parse(output),
  ratios: false,
});
