// Installs the package as users do, outside the checkout, and tries it there.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { EXECUTABLES, OLD_DENO } from "../runtimes/executables.js";
import { installOnce } from "../support/install_once.js";
import { EXPECTED } from "./smoke.js";

const temp = mkdtempSync(join(tmpdir(), "bide-package-"));
after(() => rmSync(temp, { recursive: true, force: true }));

const tool = (name) => resolve("node_modules/.bin", name);

function run(cwd, command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    encoding: "utf8",
  });
  assert.equal(status, 0, `${command} ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

const repository = join(temp, "repository");

/** Fills it with the files as they are now, committed or not. */
function snapshot() {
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
      `for (const entry of ["until", "retry", "parallel", "defer", "limiter", "redis", "callback", "scripts"]) {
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
  // From version 12, npm takes nothing from git unless it is told to.
  writeFileSync(join(app, ".npmrc"), "allow-git=root\n");
  run(app, "npm", "install", "--prefer-offline", "--no-audit", spec);
  return app;
}

snapshot();
// Packing builds, which in the checkout would take `dist` from the other tests.
symlinkSync(resolve("node_modules"), join(repository, "node_modules"));
const packing = run(
  repository,
  "npm",
  "pack",
  "--json",
  "--pack-destination",
  temp,
);
const [packed] = Object.values(
  JSON.parse(packing.slice(packing.search(/^[[{]/m))),
);
const tarball = join(temp, packed.filename);
const apps = {
  "the tarball": install("tarball", tarball),
  "a git URL": install("git", `git+${pathToFileURL(repository)}`),
};

test("the tarball holds no tests or tooling", () => {
  const others = packed.files.map(({ path }) => path).filter((path) =>
    !/^dist\/(cjs\/)?(internal\/\w+\/)?[\w.]+\.(c?js|d\.ts|json)$/.test(path)
  );
  assert.deepEqual(others.sort(), ["LICENSE", "README.md", "package.json"]);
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
  for (const deno of [tool("deno"), OLD_DENO]) {
    assert.equal(
      run(apps["the tarball"], deno, "run", "import.js"),
      `${EXPECTED}\n`,
    );
  }
});

test("require gives callable modules, and the same copy as import wherever it can load ESM", () => {
  const verdict = (...words) =>
    run(apps["the tarball"], ...words, "one_copy.cjs");
  for (const executable of Object.values(EXECUTABLES)) {
    assert.equal(verdict(executable), "one copy\n");
  }
  assert.equal(
    verdict(EXECUTABLES["Node 20"], "--no-experimental-require-module"),
    "two copies\n",
  );
});

const CONSUMERS = resolve("tests/package/consumers");
installOnce(CONSUMERS);
const consumer = (path) => join(CONSUMERS, "node_modules", path);

const RUNNERS = {
  "Jest": [".bin/jest", "jest.test.cjs"],
  "Jest in jsdom": [
    ".bin/jest",
    "jest.test.cjs",
    "--env",
    consumer("jest-environment-jsdom"),
  ],
  "Vitest": [".bin/vitest", "run", "--globals", "vitest.test.mjs"],
};

for (const [name, [bin, ...args]] of Object.entries(RUNNERS)) {
  test(`${name} runs it with no configuration`, () => {
    run(apps["the tarball"], consumer(bin), ...args);
  });
}

test("a CommonJS project checks, on the newest and the oldest TypeScript, and runs in ts-jest", () => {
  // Below the app, so as to find what is installed there.
  const project = join(apps["the tarball"], "commonjs");
  cpSync("tests/package/suites/typed.test.cts", join(project, "typed.test.ts"));
  writeFileSync(join(project, "package.json"), "{}");
  for (
    const [tsc, module] of [[tool("tsc"), "node16"], [
      consumer(".bin/tsc"),
      "node16",
    ], [consumer(".bin/tsc"), "commonjs"]]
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
    consumer(".bin/jest"),
    "--transform",
    JSON.stringify({ "[.]ts$": consumer("ts-jest") }),
  );
});

test("retryAfter and place work with fetch, node:http, axios, got and openai, and need no cast", () => {
  const app = apps["the tarball"];
  const project = join(app, "clients");
  cpSync(join(app, "clients.mts"), join(project, "clients.mts"));
  symlinkSync(consumer(""), join(project, "node_modules"));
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
  run(project, tool("tsc"));
  for (const executable of Object.values(EXECUTABLES)) {
    run(project, executable, "clients.mjs");
  }
});

test("a compiled Bun host asks for cmd, and does not start itself", () => {
  const app = apps["the tarball"];
  writeFileSync(join(app, "job.sh"), "echo job");
  writeFileSync(
    join(app, "host.js"),
    `import { runScripts } from "@bide/async/scripts";
    // Were it to start itself, the copy would get a file, and would stop here.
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

test("a Deno that cannot stop scripts is refused, with the version needed", () => {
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

const PROJECTS = {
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

for (const [name, settings] of Object.entries(PROJECTS)) {
  test(`the declarations and the type tests check under ${name}`, () => {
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
    run(app, tool("tsc"));
  });
}

test("publint and attw find nothing wrong in any resolution mode", () => {
  run(temp, tool("publint"), "run", "--strict", tarball);
  run(temp, tool("attw"), tarball);
});

test("a bundle of until() alone holds no pool and no defer", async () => {
  const { metafile } = await build({
    stdin: {
      contents: 'export { until } from "@bide/async";',
      resolveDir: apps["the tarball"],
    },
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
  });
  const included = Object.keys(Object.values(metafile.outputs)[0].inputs)
    .join();
  assert.match(included, /attempts\/attempts\.js/);
  assert.doesNotMatch(included, /pool|defer|fast-equals/);
});
