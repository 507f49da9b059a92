// Compares what programs can rely on with its record in test/released/. With --record, writes the record. Build first.
import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import * as stubs from "../dist/core/wire/stubs.js";
import { parseSettings } from "../dist/server/settings/settings.js";

const RECORD = resolve("test/released");
const isRecording = process.argv.includes("--record");
const { exports, bin } = JSON.parse(readFileSync("package.json", "utf8"));
const scratch = mkdtempSync(join(tmpdir(), "stowage-surface-"));

const targets = Object.entries(exports).flatMap(([entry, target]) =>
  Object.entries(typeof target === "string" ? { default: target } : target).map(([condition, file]) => ({
    entry,
    condition,
    file,
  })),
);

/** Each entry point by a name for its report. The types of `stowage/proto` are left to `buf breaking`. */
const entryPoints = targets
  .map(({ entry, condition, file }) => ({
    name: `stowage${entry.slice(1).replace("/", "-")}${condition === "default" ? "" : `-${condition}`}`,
    types: resolve(file.replace(/\.js$/, ".d.ts")),
  }))
  .filter(({ name, types }) => types.endsWith(".d.ts") && name !== "stowage-proto");

/** Any change counts, since only a reader can tell whether a changed type still takes what it took. */
function changedTypes({ name, types }) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: resolve(),
      mainEntryPointFilePath: types,
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: { compilerOptions: { target: "ES2023", module: "NodeNext", types: [] }, files: [types] },
      },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: join(RECORD, "types"),
        reportTempFolder: scratch,
        includeForgottenExports: true,
      },
    },
  });
  const messageCallback = (message) => Object.assign(message, { handled: true });
  const { apiReportChanged } = Extractor.invoke(config, { localBuild: isRecording, messageCallback });
  return apiReportChanged && !isRecording ? [`the types of ${name} have changed`] : [];
}

async function outputOf(program, ...words) {
  return (await promisify(execFile)(process.execPath, [resolve(bin[program]), ...words], { cwd: scratch, env: {} }))
    .stdout;
}

/** A command with its arguments, each of its flags, and the same for the commands under it. */
async function flagsOf(...command) {
  const help = await outputOf(...command, "--help");
  const section = (title) => new RegExp(`^${title}:\\n((?: .*\\n)+)`, "m").exec(help)?.[1] ?? "";
  const flags = [...section("Options").matchAll(/^ {2}(-.*?)(?: {2}|$)/gm)].flatMap(([, spellings]) =>
    spellings.split(", "),
  );
  const lines = [
    /^Usage: (.*)/.exec(help)[1].replace(" [options]", ""),
    ...flags.map((flag) => `${command.join(" ")} ${flag}`),
  ];
  for (const [, name] of section("Commands").matchAll(/^ {2}(?!help)([a-z]+)/gm))
    lines.push(...(await flagsOf(...command, name)));
  return lines.filter((line) => !/ (-h|--help)$/.test(line));
}

function settings() {
  const names = new Set();
  parseSettings(new Proxy({}, { get: (_, name) => void names.add(name) }));
  // With a provider and a key of its own, the server reads further.
  const given = { OAUTH_CLIENT_ID: "id", AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "key" };
  parseSettings(new Proxy(given, { get: (_, name) => names.add(name) && given[name] }));
  return [...names];
}

async function routes() {
  const [table] = (await outputOf("stowage-server", "routes")).split("\n\n");
  return [...table.matchAll(/^(\/\S*) +(.*)/gm)].flatMap(([, path, methods]) =>
    methods.split(", ").map((method) => `${method} ${path}`),
  );
}

/** What is new must be recorded too, or its later removal would go unseen. */
function changedList(name, lines) {
  const file = join(RECORD, `${name}.txt`);
  if (isRecording) writeFileSync(file, `${lines.toSorted().join("\n")}\n`);
  const recorded = readFileSync(file, "utf8").trimEnd().split("\n");
  return [
    ...recorded
      .filter((line) => !lines.includes(line))
      .map((line) => `gone from the ${name}, which is a break: ${line}`),
    ...lines.filter((line) => !recorded.includes(line)).map((line) => `new among the ${name}: ${line}`),
  ];
}

try {
  mkdirSync(join(RECORD, "types"), { recursive: true });
  const changes = [
    ...entryPoints.flatMap(changedTypes),
    ...changedList("exports", [
      ...targets.map(({ entry, condition }) => `${entry} (${condition})`),
      ...Object.keys(stubs).map((name) => `./proto ${name}`),
    ]),
    ...changedList("flags", (await Promise.all(Object.keys(bin).map((program) => flagsOf(program)))).flat()),
    ...changedList("settings", settings()),
    ...changedList("routes", await routes()),
  ];
  if (changes.length > 0) {
    console.error(
      `${changes.join("\n")}\nRun npm run surface:record, and keep the change only if its diff breaks no program.`,
    );
    process.exitCode = 1;
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
