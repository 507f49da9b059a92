import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { childEnvironment } from "../support/server-process.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

/** Runs a program to its end, and resolves to `{ status, stdout, stderr }`, also if it fails. */
export function runProgram(program, args, { input, env = childEnvironment(), cwd = ROOT } = {}) {
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { env, cwd, maxBuffer: MAX_OUTPUT_BYTES }, (error, stdout, stderr) => {
      if (error && typeof error.code !== "number") reject(error);
      else resolve({ status: error?.code ?? 0, stdout, stderr });
    });
    // A program that fails early stops reading; its status and output say why.
    child.stdin.on("error", () => {}).end(input);
  });
}

/** What a program prints. If it fails, rejects with its output. */
export async function outputOf(program, args, options) {
  const { status, stdout, stderr } = await runProgram(program, args, options);
  if (status !== 0) throw new Error(`${program} ${args.join(" ")} ended with ${status}:\n${stdout}${stderr}`);
  return stdout;
}
