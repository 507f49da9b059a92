import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { ROOT, runProgram } from "../interop/run-program.js";

const RULES = [
  {
    file: "core/a.ts",
    allowed: ["./errors.js"],
    refused: ["node:fs", "node:fs/promises", "pino", "@bufbuild/protobuf", "./wire/errors.js", "../gen/a/b.js"],
  },
  {
    file: "core/backends/memory/a.ts",
    allowed: ["../../errors.js", "./b.js"],
    refused: ["libsql", "@aws-sdk/client-s3", "../../wire/errors.js", "../../../server/index.js"],
  },
  {
    file: "core/backends/s3/a.ts",
    allowed: ["@aws-sdk/client-s3", "node:crypto"],
    refused: ["libsql", "../local/index.js", "@connectrpc/connect"],
  },
  { file: "core/backends/local/a.ts", allowed: ["libsql"], refused: ["@aws-sdk/client-s3", "../../../gen/a/b.js"] },
  {
    file: "core/wire/a.ts",
    allowed: ["../errors.js", "../../gen/a/b.js", "@connectrpc/connect"],
    refused: ["node:fs/promises", "../backends/s3/index.js", "../../client/remote/node.js"],
  },
  {
    file: "server/rest/a.ts",
    allowed: ["../../core/client.js", "../../gen/a/b.js"],
    refused: ["../../client/remote/node.js", "stowage/remote", "../../test/kit/index.js"],
  },
  {
    file: "client/remote/a.ts",
    allowed: ["../../core/client.js", "../../gen/a/b.js"],
    refused: ["../../server/index.js", "stowage/server"],
  },
];

it.each(RULES)("the linter refuses the imports that $file may not have", async ({ file, allowed, refused }) => {
  const cwd = mkdtempSync(join(tmpdir(), "stowage-imports-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const name of ["biome.json", ".gitignore"]) copyFileSync(join(ROOT, name), join(cwd, name));
  const imports = [...allowed, ...refused];
  mkdirSync(dirname(join(cwd, file)), { recursive: true });
  writeFileSync(join(cwd, file), imports.map((name) => `import "${name}";\n`).join(""));

  const { stdout } = await runProgram(join(ROOT, "node_modules/.bin/biome"), ["lint", "--reporter=github", file], {
    cwd,
  });
  const lines = [...stdout.matchAll(/^::error .*noRestrictedImports.*?,line=(\d+)/gm)];
  expect(lines.map(([, line]) => imports[line - 1]).sort()).toEqual(refused.toSorted());
});
