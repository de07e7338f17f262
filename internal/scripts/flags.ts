import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { refuse } from "../core/check.ts";
import { ACTION, type RunScriptsOptions } from "./options.ts";

export const HELP = `Usage: bide-parallel [flags] [--] <file>...
Runs the files side by side. The first failure stops the rest.

  --cmd <command>         Runs each file (default: this runtime; "": itself)
  --workers <n>           Scripts at once (default: CPUs - 1)
  --concurrency <n>       The same, and wins over --workers
  --ordered               Print each script's output whole, in list order
  --maxbuffer <bytes>     Most output held back by --ordered (default: 200 MiB)
  --label                 Start each line with its script's name
  --keep-going            Run all, then report every failure
  --attempts <n>          Most runs of each script (default: 1)
  --attempt-timeout <ms>  Stop and fail a run that takes longer
  --uid <n>, --gid <n>    Run the scripts as this user, or group
  -h, --help              Show this; -V, --version shows the version

Examples:
  bide-parallel --workers 4 --label tests/*.js
  bide-parallel --cmd "bash -e" --ordered --keep-going jobs/*.sh

Exit status: 0; 1 if a script failed; 2 for a usage mistake; 128 + n on signal n
Deno needs --allow-run and --allow-read. Scripts get only the permissions that
--cmd spells out, as in --cmd "deno run --allow-net".
`;

const text = { type: "string" } as const;
const toggle = { type: "boolean" } as const;

const FLAGS = {
  cmd: text,
  workers: text,
  concurrency: text,
  ordered: toggle,
  maxbuffer: text,
  uid: text,
  gid: text,
  label: toggle,
  "keep-going": toggle,
  attempts: text,
  "attempt-timeout": text,
  help: { ...toggle, short: "h" },
  version: { ...toggle, short: "V" },
} as const;

export type Request =
  | { show: "help" | "version" }
  | { files: string[]; options: RunScriptsOptions };

/** Throws `TypeError` for a usage mistake. */
export function readRequest(args: string[]): Request {
  const { values, positionals: files } = parseArgs({
    args,
    options: FLAGS,
    allowPositionals: true,
  });
  if (values.help) return { show: "help" };
  if (values.version) return { show: "version" };

  function whole(flag: keyof typeof FLAGS, least: 0 | 1): number | undefined {
    const value = values[flag] as string | undefined;
    if (value === undefined) return undefined;
    if (!/^\d+$/.test(value) || Number(value) < least) {
      refuse(ACTION, `--${flag}`, `a whole number, at least ${least}`, value);
    }
    return Number(value);
  }

  const options = {
    cmd: values.cmd && readCommand(values.cmd),
    workers: whole("workers", 1),
    concurrency: whole("concurrency", 1),
    ordered: values.ordered,
    maxBuffer: whole("maxbuffer", 0),
    uid: whole("uid", 0),
    gid: whole("gid", 0),
    label: values.label,
    keepGoing: values["keep-going"],
    attempts: whole("attempts", 1),
    attemptTimeout: whole("attempt-timeout", 0),
  };
  if (files.length === 0) {
    throw new TypeError(`Cannot ${ACTION} as no file was given; see --help`);
  }
  return { files, options };
}

/** Splits at spaces outside quotes. Nothing else of a shell's syntax applies. */
function readCommand(value: string): string[] {
  if (namesFile(value)) return [value];
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (value.replace(word, "").trim() !== "") {
    refuse(ACTION, "--cmd", "words with every quote closed", value);
  }
  return (value.match(word) ?? []).map((quoted) =>
    quoted.replace(/"([^"]*)"|'([^']*)'/g, "$1$2")
  );
}

function namesFile(value: string): boolean {
  try {
    return statSync(value).isFile();
  } catch {
    return false;
  }
}
