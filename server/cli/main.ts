#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command } from "commander";
import { StorageError } from "../../core/errors.js";
import { printable } from "../../core/text.js";
import { SettingsError } from "../settings/settings-error.js";

const { version } = createRequire(import.meta.url)("stowage/package.json") as { version: string };

const program = new Command("stowage-server")
  .description("Runs a Stowage server. Settings come from flags, the environment, then ./.env.")
  .version(version);

program
  .command("serve")
  .description("serve gRPC, gRPC-Web, Connect and REST on one port")
  .option("--host <address>", "the address to listen on (HOST, 127.0.0.1)")
  .option("--port <number>", "the port to listen on (PORT, 8000)")
  .action(async (flags) => (await import("./serve.js")).serve(flags));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof SettingsError || error instanceof StorageError)) throw error;
  for (const line of error.message.split("\n")) console.error(`stowage-server: ${printable(line)}`);
  process.exitCode = 1;
}
