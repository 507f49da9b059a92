// `stowage --help` starts nearly as fast as Node itself.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { childEnvironment } from "../support/server-process.js";
import { interleavedMedians } from "./harness/measure.js";
import { verdict } from "./harness/table.js";

const PROGRAM = fileURLToPath(new URL("../../dist/client/cli/main.js", import.meta.url));
const RATIO_TARGET = 3;

export async function run({ quick }) {
  const env = childEnvironment();
  const node = (...args) => execFileSync(process.execPath, args, { env, encoding: "utf8" });
  const [empty, help] = await interleavedMedians(
    [() => node("-e", ""), () => assert.match(node(PROGRAM, "--help"), /^Usage: stowage/)],
    quick ? { rounds: 5, warmUpRounds: 1 } : { rounds: 51, warmUpRounds: 5 },
  );
  return [
    {
      "Empty node, ms": (empty * 1000).toFixed(0),
      "stowage --help, ms": (help * 1000).toFixed(0),
      Ratio: (help / empty).toFixed(2),
      [`Within ${RATIO_TARGET}×`]: verdict(help / empty <= RATIO_TARGET),
    },
  ];
}
