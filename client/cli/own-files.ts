// The files that the program keeps for itself, which only their owner can read.
import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

export function configPath(name: string): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "stowage", name);
}

/** The place for what is remembered about `subject`. Losing it costs time, never data. */
export function cachePath(kind: string, subject: readonly unknown[]): string {
  const name = createHash("sha256").update(JSON.stringify(subject)).digest("hex");
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "stowage", kind, name);
}

/** A new name beside `path`, in a folder that exists. */
export function draftPath(path: string): string {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  return `${path}.${randomUUID()}`;
}

/** Whole or not at all. */
export function saveJson(path: string, value: unknown): void {
  const draft = draftPath(path);
  try {
    writeFileSync(draft, `${JSON.stringify(value, undefined, 2)}\n`, { mode: 0o600, flag: "wx", flush: true });
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
