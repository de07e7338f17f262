// The simplest program that runs shell scripts two at a time, as a baseline.
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";

const files = process.argv.slice(2);
await Promise.all([0, 1].map(async () => {
  while (files.length > 0) {
    await once(spawn("sh", [files.shift()], { stdio: "inherit" }), "exit");
  }
}));
