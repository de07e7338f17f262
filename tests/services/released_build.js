import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";

/** A shallow clone, or a copy without git, lacks the earlier releases. */
export function isInHistory(commit) {
  return spawnSync("git", ["cat-file", "-e", commit]).status === 0;
}

/** Builds the Redis module of an earlier release from its source, and imports it. */
export function importReleasedRedis(commit) {
  const dir = resolve(".build/releases", commit);
  mkdirSync(dir, { recursive: true });
  const input = execFileSync("git", ["archive", commit, "*.ts"], {
    maxBuffer: Infinity,
  });
  execFileSync("tar", ["-x", "-C", dir], { input });
  const outfile = `${dir}/redis.mjs`;
  buildSync({
    entryPoints: [`${dir}/redis.ts`],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
  });
  return import(pathToFileURL(outfile));
}
