import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { throwInvalid } from "../validation/check.ts";
import { readFileList } from "./file_list.ts";
import {
  ACTION,
  checkSignalName,
  type RunScriptsOptions,
  throwCannotRun,
} from "../scripts/options.ts";
import { adviceForUnknownFlag } from "./unknown_flag.ts";

export const HELP_TEXT = `Usage: bide-parallel [flags] [--] <file>...
Runs the files in parallel. The first failure stops the rest.
  --cmd <command>         Runs each file ("": itself). Default: its #! line,
                          sh for a .sh file, or else this runtime
  --arg <word>            Follows each file; repeat it for more
  --cwd <folder>          The scripts' working folder
  --files-from <file>     Adds its names, by line or NUL; - is standard input
  --allow-empty           Nothing to run is a success
  -j, --workers <n>       Scripts at once (default: CPUs - 1); or --concurrency
  --ordered               Print each script's output whole, in list order
  --maxbuffer <bytes>     Buffer size for --ordered (default: 200 MiB)
  --label                 Start each line with its script's name
  --keep-going            Run all, then report every failure
  --attempts <n>          Maximum runs of each script (default: 1)
  --attempt-timeout <ms>  Stop and fail a run that takes longer
  --kill-signal <name>    Asks a script to stop (default: SIGTERM)
  --kill-timeout <ms>     Time from that signal to SIGKILL (default: 2000)
  --uid <n>, --gid <n>    Run the scripts as this user, or group
  -h, --help              Show this; -V, --version shows the version
Example: find jobs -name '*.sh' -print0 | bide-parallel --files-from -

Exit status: 0; 1 if a script failed; 2 for a usage mistake; 128 + n on signal n
Deno needs --allow-run and --allow-read. Scripts get only the permissions in
their #! line or in --cmd, as in --cmd "deno run --allow-net".
`;

const STRING_FLAG = { type: "string" } as const;
const BOOLEAN_FLAG = { type: "boolean" } as const;

const FLAGS = {
  cmd: STRING_FLAG,
  arg: { ...STRING_FLAG, multiple: true },
  cwd: STRING_FLAG,
  "files-from": { ...STRING_FLAG, multiple: true },
  "no-ordered": BOOLEAN_FLAG,
  "allow-empty": BOOLEAN_FLAG,
  workers: { ...STRING_FLAG, short: "j" },
  concurrency: STRING_FLAG,
  ordered: BOOLEAN_FLAG,
  maxbuffer: STRING_FLAG,
  uid: STRING_FLAG,
  gid: STRING_FLAG,
  label: BOOLEAN_FLAG,
  "keep-going": BOOLEAN_FLAG,
  attempts: STRING_FLAG,
  "attempt-timeout": STRING_FLAG,
  "kill-signal": STRING_FLAG,
  "kill-timeout": STRING_FLAG,
  help: { ...BOOLEAN_FLAG, short: "h" },
  version: { ...BOOLEAN_FLAG, short: "V" },
} as const;

/** What the command line asks for. */
export type CliCommand =
  | { print: "help" | "version" }
  | { files: string[]; options: RunScriptsOptions };

/** Parses the arguments and reads the file lists. A usage error throws `TypeError`. */
export async function parseCommandLine(args: string[]): Promise<CliCommand> {
  const words = normalizeArguments(args);
  checkForUnknownFlags(words);
  const { values, positionals } = parseArgs({
    args: words,
    options: FLAGS,
    allowPositionals: true,
  });
  if (values.help) return { print: "help" };
  if (values.version) return { print: "version" };

  function parseInteger(
    flag: keyof typeof FLAGS,
    min: 0 | 1,
  ): number | undefined {
    const value = values[flag] as string | undefined;
    if (value === undefined) return undefined;
    if (!/^\d+$/.test(value) || Number(value) < min) {
      throwInvalid(
        ACTION,
        `--${flag}`,
        `a whole number, at least ${min}`,
        value,
      );
    }
    return Number(value);
  }

  const killSignal = values["kill-signal"];
  if (killSignal !== undefined) checkSignalName("--kill-signal", killSignal);
  const options = {
    cmd: values.cmd && splitCommand(values.cmd),
    args: values.arg,
    cwd: values.cwd,
    workers: parseInteger("workers", 1),
    concurrency: parseInteger("concurrency", 1),
    ordered: values.ordered && !values["no-ordered"],
    maxBuffer: parseInteger("maxbuffer", 0),
    uid: parseInteger("uid", 0),
    gid: parseInteger("gid", 0),
    label: values.label,
    keepGoing: values["keep-going"],
    attempts: parseInteger("attempts", 1),
    attemptTimeout: parseInteger("attempt-timeout", 0),
    killSignal,
    killTimeout: parseInteger("kill-timeout", 0),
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

function checkForUnknownFlags(args: string[]): void {
  const { tokens } = parseArgs({
    args,
    options: FLAGS,
    strict: false,
    tokens: true,
  });
  for (const token of tokens) {
    if (token.kind !== "option" || Object.hasOwn(FLAGS, token.name)) continue;
    const flag = (args[token.index] as string).replace(/=.*/s, "");
    const advice = adviceForUnknownFlag(flag, Object.keys(FLAGS));
    throwCannotRun(`there is no flag ${flag}: ${advice}`);
  }
}

/** These spellings are accepted for compatibility with utils-parallel. */
const FLAG_ALIASES = new Map([
  ["--ordered=true", "--ordered"],
  ["--ordered=false", "--no-ordered"],
]);

/**
 * Replaces aliases, and joins each `--arg` to its value, since `parseArgs` rejects
 * a separate value that starts with a dash.
 */
function normalizeArguments(args: string[]): string[] {
  const words: string[] = [];
  for (let i = 0; i < args.length; i++) {
    const word = args[i] as string;
    if (word === "--") return words.concat(args.slice(i));
    if (word === "--arg" && i + 1 < args.length) {
      i++;
      words.push(`--arg=${args[i]}`);
    } else words.push(FLAG_ALIASES.get(word) ?? word);
  }
  return words;
}

/** Splits at spaces outside quotes. No other shell syntax applies. */
function splitCommand(value: string): string[] {
  if (isExistingFile(value)) return [value];
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (value.replace(word, "").trim() !== "") {
    throwInvalid(ACTION, "--cmd", "words with every quote closed", value);
  }
  return (value.match(word) ?? []).map((quoted) =>
    quoted.replace(/"([^"]*)"|'([^']*)'/g, "$1$2")
  );
}

function isExistingFile(value: string): boolean {
  try {
    return statSync(value).isFile();
  } catch {
    return false;
  }
}
