// Checks of the declarations that need a particular compiler, or its output.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const MAX_MESSAGE_LENGTH = 800;

const DIRECTIVE = "// @ts-expect-error:";

/** These type tests use features that TypeScript 5.0 lacks. */
const NEED_NEWER_COMPILER = ["disposal.ts", "limiter.ts"];

/** Copies the type tests into a new project, inside an app that has the package. */
function createProject(app, selection) {
  const project = mkdtempSync(join(app, "types-"));
  cpSync("tests/types", project, { recursive: true });
  const compilerOptions = {
    module: "nodenext",
    target: "es2022",
    types: [],
    strict: true,
    noEmit: true,
    skipDefaultLibCheck: true,
  };
  writeFileSync(
    join(project, "tsconfig.json"),
    JSON.stringify({ compilerOptions, ...selection }),
  );
  return project;
}

function compile(project, tsc) {
  const options = { cwd: project, encoding: "utf8" };
  const { status, stdout } = spawnSync(tsc, ["--pretty", "false"], options);
  return { status, stdout };
}

/** Asserts that the type tests pass on the oldest supported TypeScript. */
export function assertOldCompilerAccepts(app, tsc) {
  const project = createProject(app, { exclude: NEED_NEWER_COMPILER });
  assert.deepEqual(compile(project, tsc), { status: 0, stdout: "" });
}

/** Asserts that each likely mistake gets a short message that names its cause. */
export function assertMistakesAreExplained(app, tsc) {
  const project = createProject(app, { files: ["mistakes.ts"] });
  const source = readFileSync("tests/types/mistakes.ts", "utf8");
  writeFileSync(
    join(project, "mistakes.ts"),
    source.replaceAll(DIRECTIVE, "//"),
  );
  const messages = compile(project, tsc).stdout.split(/^(?=mistakes\.ts)/m);
  const unclear = source.split("\n").flatMap((line, index) => {
    if (!line.startsWith(DIRECTIVE)) return [];
    const expected = line.slice(DIRECTIVE.length).trim();
    const message = messages
      .filter((text) => text.startsWith(`mistakes.ts(${index + 2},`)).join("");
    const isClear = message.includes(expected) &&
      message.length < MAX_MESSAGE_LENGTH;
    return isClear ? [] : [{ expected, message }];
  });
  assert.deepEqual(unclear, []);
}
