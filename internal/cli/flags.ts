import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { throwInvalid } from "../validation/check.ts";
import { readFileList } from "./file_list.ts";
import {
  ACTION,
  type RunScriptsOptions,
  throwCannotRun,
} from "../scripts/options.ts";
import { adviceForUnknownFlag } from "./unknown_flag.ts";

export const HELP = `Usage: bide-parallel [flags] [--] <file>...
Runs the files side by side. The first failure stops the rest.

  --cmd <command>         Runs each file ("": itself). Default: its #! line,
                          sh for a .sh file, or else this runtime
  --arg <word>            Follows each file; repeat it for more
  --files-from <file>     Adds its names, by line or NUL; - is standard input
  --allow-empty           Nothing to run is a success
  -j, --workers <n>       Scripts at once (default: CPUs - 1); or --concurrency
  --ordered               Print each script's output whole, in list order
  --maxbuffer <bytes>     Most output held back by --ordered (default: 200 MiB)
  --label                 Start each line with its script's name
  --keep-going            Run all, then report every failure
  --attempts <n>          Most runs of each script (default: 1)
  --attempt-timeout <ms>  Stop and fail a run that takes longer
  --uid <n>, --gid <n>    Run the scripts as this user, or group
  -h, --help              Show this; -V, --version shows the version

  bide-parallel -j 4 --label --arg --verbose tests/*.js
  find jobs -name '*.sh' -print0 | bide-parallel --keep-going --files-from -

Exit status: 0; 1 if a script failed; 2 for a usage mistake; 128 + n on signal n
Deno needs --allow-run and --allow-read. Scripts get only the permissions in
their #! line or in --cmd, as in --cmd "deno run --allow-net".
`;

const text = { type: "string" } as const;
const toggle = { type: "boolean" } as const;

const FLAGS = {
  cmd: text,
  arg: { ...text, multiple: true },
  "files-from": { ...text, multiple: true },
  "no-ordered": toggle,
  "allow-empty": toggle,
  workers: { ...text, short: "j" },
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

export type CliCommand =
  | { show: "help" | "version" }
  | { files: string[]; options: RunScriptsOptions };

/** Throws `TypeError` for a usage mistake. */
export async function parseCommandLine(args: string[]): Promise<CliCommand> {
  const config = {
    args: respell(args),
    options: FLAGS,
    allowPositionals: true as const,
  };
  for (
    const token of parseArgs({ ...config, strict: false, tokens: true }).tokens
  ) {
    if (token.kind !== "option" || Object.hasOwn(FLAGS, token.name)) continue;
    const [word] = config.args[token.index]!.split("=");
    throwCannotRun(
      `there is no flag ${word}: ${
        adviceForUnknownFlag(word!, Object.keys(FLAGS))
      }`,
    );
  }
  const { values, positionals } = parseArgs(config);
  if (values.help) return { show: "help" };
  if (values.version) return { show: "version" };

  function whole(flag: keyof typeof FLAGS, least: 0 | 1): number | undefined {
    const value = values[flag] as string | undefined;
    if (value === undefined) return undefined;
    if (!/^\d+$/.test(value) || Number(value) < least) {
      throwInvalid(
        ACTION,
        `--${flag}`,
        `a whole number, at least ${least}`,
        value,
      );
    }
    return Number(value);
  }

  const options = {
    cmd: values.cmd && readCommand(values.cmd),
    args: values.arg,
    workers: whole("workers", 1),
    concurrency: whole("concurrency", 1),
    ordered: values.ordered && !values["no-ordered"],
    maxBuffer: whole("maxbuffer", 0),
    uid: whole("uid", 0),
    gid: whole("gid", 0),
    label: values.label,
    keepGoing: values["keep-going"],
    attempts: whole("attempts", 1),
    attemptTimeout: whole("attempt-timeout", 0),
  };
  let files = positionals;
  for (const list of values["files-from"] ?? []) {
    files = files.concat(await readFileList(list));
  }
  if (files.length === 0 && !values["allow-empty"]) {
    const advice = values["files-from"]
      ? "--allow-empty allows that"
      : "see --help";
    throwCannotRun(`no file was given; ${advice}`);
  }
  return { files, options };
}

/** utils-parallel's spellings. */
const RESPELLINGS = new Map([
  ["--ordered=true", "--ordered"],
  ["--ordered=false", "--no-ordered"],
]);

/** Joins each `--arg` to its word, which `parseArgs` refuses if it has a dash. */
function respell(args: string[]): string[] {
  const words: string[] = [];
  for (let i = 0; i < args.length; i++) {
    const word = args[i]!;
    if (word === "--") return words.concat(args.slice(i));
    const joins = word === "--arg" && i + 1 < args.length;
    words.push(joins ? `--arg=${args[++i]}` : RESPELLINGS.get(word) ?? word);
  }
  return words;
}

/** Splits at spaces outside quotes. Nothing else of a shell's syntax applies. */
function readCommand(value: string): string[] {
  if (namesFile(value)) return [value];
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (value.replace(word, "").trim() !== "") {
    throwInvalid(ACTION, "--cmd", "words with every quote closed", value);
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
