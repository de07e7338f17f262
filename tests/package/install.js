// Installs the package as users do, outside the checkout, and tries it there.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { EXECUTABLES, OLD_DENO } from "../runtimes/executables.js";
import { installOnce } from "../support/install_once.js";
import {
  assertImportsHaveNoEffect,
  assertSizeLimits,
  assertSourceBundlesLikePackage,
  copySource,
} from "./bundles.js";
import {
  assertApiClientWaitsAsAsked,
  assertCrawlerKeepsToEachQuota,
} from "./examples.js";
import { EXPECTED } from "./smoke.js";
import {
  assertMistakesAreExplained,
  assertOldCompilerAccepts,
} from "./type_checks.js";
import { freePort, startScriptedServer } from "../support/servers.js";

const temp = mkdtempSync(join(tmpdir(), "bide-package-"));
after(() => rmSync(temp, { recursive: true, force: true }));

const toolPath = (name) => resolve("node_modules/.bin", name);

function run(cwd, command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    encoding: "utf8",
  });
  assert.equal(status, 0, `${command} ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

const repository = join(temp, "repository");

/** Creates a git repository with the current files, committed or not. */
function copyCheckoutToRepository() {
  const files = run(".", "git", "ls-files", "-z", "-co", "--exclude-standard")
    .split("\0");
  for (const file of files.filter(existsSync)) {
    cpSync(file, join(repository, file));
  }
  run(repository, "git", "init", "-q");
  run(repository, "git", "add", ".");
  const identity = [
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
  ];
  run(repository, "git", ...identity, "commit", "-qm", "Snapshot");
}

function install(name, spec) {
  const app = join(temp, name);
  mkdirSync(app);
  const files = {
    "package.json": '{ "type": "module" }',
    "import.js":
      `import * as bide from "@bide/async"; import { smoke } from "./smoke.js";
      console.log(await smoke(bide));`,
    "require.cjs":
      `for (const entry of ["until", "retry", "parallel", "defer", "limiter", "fetch", "redis", "callback", "scripts"]) {
        require("@bide/async/" + entry);
      }
      require("./smoke.js").smoke(require("@bide/async")).then(console.log);`,
    "hello.js": 'console.log("hello");',
  };
  for (const [file, text] of Object.entries(files)) {
    writeFileSync(join(app, file), text);
  }
  cpSync("tests/package/smoke.js", join(app, "smoke.js"));
  cpSync("tests/package/suites", app, { recursive: true });
  // From version 12, npm installs from git only if this setting allows it.
  writeFileSync(join(app, ".npmrc"), "allow-git=root\n");
  run(app, "npm", "install", "--prefer-offline", "--no-audit", spec);
  return app;
}

copyCheckoutToRepository();
// `npm pack` rebuilds `dist`. It runs in the copy, as other tests are using the original.
symlinkSync(resolve("node_modules"), join(repository, "node_modules"));
const packOutput = run(
  repository,
  "npm",
  "pack",
  "--json",
  "--pack-destination",
  temp,
);
const [packed] = Object.values(
  JSON.parse(packOutput.slice(packOutput.search(/^[[{]/m))),
);
const tarball = join(temp, packed.filename);
const apps = {
  "the tarball": install("tarball", tarball),
  "a git URL": install("git", `git+${pathToFileURL(repository)}`),
};

test("the tarball contains the manual, and no tests or tooling", () => {
  const otherFiles = packed.files.map(({ path }) => path).filter((path) =>
    !/^dist\/(cjs\/)?(shared\/|internal\/\w+\/)?[\w.]+\.(c?js|d\.ts|json)$/
      .test(path) &&
    !/^(docs|examples)\/[\w.]+$/.test(path)
  );
  assert.deepEqual(otherFiles.sort(), [
    "CONTRIBUTING.md",
    "LICENSE",
    "README.md",
    "package.json",
  ]);
});

const installedDir = join(apps["the tarball"], "node_modules/@bide/async");

test("every link of the installed manual leads to an installed file", () => {
  const pages = packed.files.filter(({ path }) => path.endsWith(".md"));
  const targets = pages.flatMap(({ path }) => {
    const text = readFileSync(join(installedDir, path), "utf8");
    return [...text.matchAll(/\]\((?!https?:)([^)#]+)/g)]
      .map(([, link]) => join(dirname(path), link));
  });
  assert.ok(targets.includes("docs/api.md"));
  assert.deepEqual(
    targets.filter((target) => !existsSync(join(installedDir, target))),
    [],
  );
});

test("the root entry point loads three files of ours, whose functions keep their names", async () => {
  const { metafile } = await build({
    entryPoints: [join(installedDir, "dist/mod.js")],
    bundle: true,
    packages: "external",
    format: "esm",
    write: false,
    metafile: true,
  });
  const files = Object.keys(metafile.inputs);
  assert.equal(files.length, 3);
  // Rollup adds such a suffix when two modules use one name.
  for (const file of files) {
    assert.doesNotMatch(readFileSync(file, "utf8"), /(function|class) \w+\$\d/);
  }
});

for (const [source, app] of Object.entries(apps)) {
  for (const [runtime, executable] of Object.entries(EXECUTABLES)) {
    test(`installed from ${source}, it runs on ${runtime} by import, require and command`, () => {
      assert.equal(run(app, executable, "import.js"), `${EXPECTED}\n`);
      assert.equal(run(app, executable, "require.cjs"), `${EXPECTED}\n`);
      const bin = join(app, "node_modules/.bin/bide-parallel");
      assert.equal(
        run(app, executable, bin, "--label", "hello.js"),
        "hello.js: hello\n",
      );
    });
  }

  test(`installed from ${source}, the command runs by its name`, () => {
    assert.equal(
      run(app, "npx", "--no", "bide-parallel", "hello.js"),
      "hello\n",
    );
  });
}

test("the tarball runs on Deno, the newest and an old one", () => {
  for (const deno of [toolPath("deno"), OLD_DENO]) {
    assert.equal(
      run(apps["the tarball"], deno, "run", "import.js"),
      `${EXPECTED}\n`,
    );
  }
});

const EXAMPLE_COMMANDS = {
  "Node 20": [EXECUTABLES["Node 20"]],
  "Deno": [toolPath("deno"), "run", "--allow-net=127.0.0.1"],
};

for (const [runtime, command] of Object.entries(EXAMPLE_COMMANDS)) {
  test(`on ${runtime}, the example crawler limits each host and gets no 429`, () =>
    assertCrawlerKeepsToEachQuota(apps["the tarball"], command));

  test(`on ${runtime}, the example API client waits as asked, but not for over a minute`, () =>
    assertApiClientWaitsAsAsked(apps["the tarball"], command));
}

test("require returns callable modules, and the same copy as import wherever it can load ESM", () => {
  const compareCopies = (...argv) =>
    run(apps["the tarball"], ...argv, "one_copy.cjs");
  for (const executable of Object.values(EXECUTABLES)) {
    assert.equal(compareCopies(executable), "one copy\n");
  }
  assert.equal(
    compareCopies(EXECUTABLES["Node 20"], "--no-experimental-require-module"),
    "two copies\n",
  );
});

const CONSUMERS_DIR = resolve("tests/package/consumers");
installOnce(CONSUMERS_DIR);
const consumerPath = (path) => join(CONSUMERS_DIR, "node_modules", path);

const TEST_RUNNERS = {
  "Jest": [".bin/jest", "jest.test.cjs"],
  "Jest in jsdom": [
    ".bin/jest",
    "jest.test.cjs",
    "--env",
    consumerPath("jest-environment-jsdom"),
  ],
  "Vitest": [".bin/vitest", "run", "--globals", "vitest.test.mjs"],
};

for (const [name, [bin, ...args]] of Object.entries(TEST_RUNNERS)) {
  test(`${name} runs it with no configuration`, () => {
    run(apps["the tarball"], consumerPath(bin), ...args);
  });
}

test("a CommonJS project type-checks on the newest and the oldest TypeScript, and runs in ts-jest", () => {
  // The project is inside the app, so that it resolves the app's installed packages.
  const project = join(apps["the tarball"], "commonjs");
  cpSync("tests/package/suites/typed.test.cts", join(project, "typed.test.ts"));
  writeFileSync(join(project, "package.json"), "{}");
  for (
    const [tsc, module] of [[toolPath("tsc"), "node16"], [
      consumerPath(".bin/tsc"),
      "node16",
    ], [consumerPath(".bin/tsc"), "commonjs"]]
  ) {
    const compilerOptions = {
      module,
      target: "es2022",
      strict: true,
      esModuleInterop: true,
      types: [],
      skipDefaultLibCheck: true,
    };
    writeFileSync(
      join(project, "tsconfig.json"),
      JSON.stringify({ compilerOptions }),
    );
    run(project, tsc, "--noEmit");
  }
  run(
    project,
    consumerPath(".bin/jest"),
    "--transform",
    JSON.stringify({ "[.]ts$": consumerPath("ts-jest") }),
  );
});

/** Creates a project inside the app, in which the real clients are installed too. */
function createClientsProject(name, files) {
  const project = join(apps["the tarball"], name);
  for (const file of files) cpSync(file, join(project, basename(file)));
  symlinkSync(consumerPath(""), join(project, "node_modules"));
  return project;
}

function compileAndRun(name) {
  const project = createClientsProject(name, [
    `tests/package/suites/${name}.mts`,
  ]);
  const compilerOptions = {
    module: "nodenext",
    strict: true,
    types: ["node"],
    skipLibCheck: true,
  };
  writeFileSync(
    join(project, "tsconfig.json"),
    JSON.stringify({ compilerOptions }),
  );
  run(project, toolPath("tsc"));
  for (const executable of Object.values(EXECUTABLES)) {
    run(project, executable, `${name}.mjs`);
  }
}

test("retryAfter and place work with fetch, node:http, axios, got and openai, and need no cast", () =>
  compileAndRun("clients"));

test("retryingFetch fits under openai, the AI SDK, Octokit and ky, whose own errors survive", () =>
  compileAndRun("sdks"));

test("retryingFetch works over undici and node-fetch, and under msw", async (t) => {
  const project = createClientsProject("fetches", [
    "tests/package/suites/other_fetches.mjs",
    "tests/fetch/network_checks.js",
  ]);
  const { origin, close } = await startScriptedServer();
  t.after(close);
  const closedOrigin = `http://127.0.0.1:${await freePort()}`;
  for (const runtime of ["Node 20", "current Node"]) {
    run(
      project,
      EXECUTABLES[runtime],
      "other_fetches.mjs",
      origin,
      closedOrigin,
    );
  }
});

test("the examples for Prometheus and OpenTelemetry report on each service and each caller", () => {
  const examples = ["examples/prometheus.js", "examples/opentelemetry.js"];
  const project = createClientsProject("telemetry", [
    "tests/package/suites/telemetry.mjs",
    ...examples,
  ]);
  for (const executable of Object.values(EXECUTABLES)) {
    run(project, executable, "telemetry.mjs");
  }
});

test("the migration rows for ky, cockatiel and opossum hold on both sides", () => {
  const project = createClientsProject("migration", [
    "tests/package/suites/migration.mjs",
  ]);
  run(project, EXECUTABLES["Node 20"], "migration.mjs");
});

test("the recipe for fake timers passes on those of Vitest, Jest and node:test", async () => {
  const app = apps["the tarball"];
  await build({
    entryPoints: ["examples/fake_timers.ts"],
    outfile: join(app, "fake_timers.cjs"),
    format: "cjs",
    platform: "node",
  });
  run(
    app,
    consumerPath(".bin/vitest"),
    "run",
    "--globals",
    "vitest_recipe.test.mjs",
  );
  run(app, consumerPath(".bin/jest"), "jest_recipe.test.cjs");
  for (const runtime of ["Node 20", "current Node"]) {
    run(app, EXECUTABLES[runtime], "node_test_recipe.mjs");
  }
});

test("the README's first example runs from the tarball and from git, on Node, Deno and Bun", async (t) => {
  const { origin, close } = await startScriptedServer();
  t.after(close);
  const readme = readFileSync(join(installedDir, "README.md"), "utf8");
  const [, example] = readme.match(/```ts\n([^]*?)```/);
  const commands = [
    ...Object.values(EXECUTABLES).map((executable) => [executable]),
    [toolPath("deno"), "run", "--allow-net=127.0.0.1"],
  ];
  for (const app of Object.values(apps)) {
    for (const command of commands) {
      const steps = encodeURIComponent('[{"status":503},{"status":200}]');
      const url = `${origin}/play/${randomUUID()}?steps=${steps}`;
      writeFileSync(
        join(app, "readme.js"),
        `${example}console.log(String((await apiFetch("${url}")).status));`,
      );
      assert.equal(run(app, ...command, "readme.js"), "200\n");
    }
  }
});

test("a compiled Bun executable requires 'cmd' instead of starting itself", () => {
  const app = apps["the tarball"];
  writeFileSync(join(app, "job.sh"), "echo job");
  writeFileSync(
    join(app, "host.js"),
    `import { runScripts } from "@bide/async/scripts";
    // If it started itself, the second process would get a file argument and stop here.
    if (process.argv.length > 2) console.log("started itself");
    else {
      await runScripts(["job.sh"]);
      await runScripts(["hello.js"]).catch((error) => console.log(String(error)));
    }`,
  );
  run(app, EXECUTABLES.Bun, "build", "--compile", "host.js", "--outfile=host");
  assert.match(
    run(app, "./host"),
    /^job\nTypeError: .* compiled, .*"hello.js": give 'cmd'\n$/,
  );
});

test("on a Deno that cannot stop scripts, the command fails and names the version needed", () => {
  const { status, stdout, stderr } = spawnSync(
    OLD_DENO,
    ["run", "-A", "node_modules/@bide/async/dist/cli.js", "hello.js"],
    { cwd: apps["the tarball"], encoding: "utf8" },
  );
  assert.deepEqual([status, stdout], [2, ""]);
  assert.match(
    stderr,
    /Deno 2.3.7 cannot stop them: Deno 2.4.0 or later is needed/,
  );
});

const COMPILER_SETTINGS = {
  nodenext: {
    module: "nodenext",
    lib: ["es2022"],
    types: ["node"],
    typeRoots: [resolve("node_modules/@types")],
  },
  bundler: {
    module: "esnext",
    moduleResolution: "bundler",
    lib: ["es2022", "dom"],
    types: [],
  },
};

for (const [name, settings] of Object.entries(COMPILER_SETTINGS)) {
  test(`the declarations and the type tests compile under ${name}`, () => {
    const app = apps["the tarball"];
    cpSync("tests/types", join(app, "types"), { recursive: true });
    const strict = {
      strict: true,
      exactOptionalPropertyTypes: true,
      skipLibCheck: false,
    };
    writeFileSync(
      join(app, "tsconfig.json"),
      JSON.stringify({
        compilerOptions: {
          ...settings,
          ...strict,
          target: "es2022",
          noEmit: true,
        },
        include: ["types"],
        exclude: name === "bundler" ? ["types/disposal.ts"] : [],
      }),
    );
    run(app, toolPath("tsc"));
  });
}

test("the type tests compile on TypeScript 5.0", () => {
  assertOldCompilerAccepts(apps["the tarball"], consumerPath(".bin/tsc"));
});

test("the compiler's messages lead to the cause of the likeliest mistakes", () => {
  for (const tsc of [consumerPath(".bin/tsc"), toolPath("tsc")]) {
    assertMistakesAreExplained(apps["the tarball"], tsc);
  }
});

test("publint and attw find nothing wrong in any resolution mode", () => {
  run(temp, toolPath("publint"), "run", "--strict", tarball);
  run(temp, toolPath("attw"), tarball);
});

test("importing a module leaves nothing in a bundle, even with no package.json", () =>
  assertImportsHaveNoEffect(copySource(temp)));

test("each export bundles as small from the source as from npm, with esbuild and Rollup", () =>
  assertSourceBundlesLikePackage(copySource(temp), apps["the tarball"]));

test("no export's bundle is over its limit", () =>
  assertSizeLimits(copySource(temp), apps["the tarball"]));
