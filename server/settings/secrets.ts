import { randomBytes } from "node:crypto";
import { link, mkdir, open, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { randomId } from "../../core/random-id.js";
import { SettingsError } from "./settings-error.js";

/** What the server uses where the settings give no secret. */
export interface Secrets {
  readonly adminToken: string;
}

const FILE_NAME = "stowage-secrets.json";
const FORMAT_VERSION = 1;

/** Reads the secrets kept in `folder`, and makes them on first use. */
export async function loadSecrets(folder: string): Promise<Secrets> {
  const path = join(folder, FILE_NAME);
  let text: string;
  try {
    text = await readFile(path, "utf8").catch(async (error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw error;
      await create(folder, path);
      return readFile(path, "utf8");
    });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new SettingsError(
      `cannot keep secrets in ${path} (${code}); set MEDIA_ROOT to a folder that you may write to`,
    );
  }
  return parseSecrets(text, path);
}

export function randomSecret(): string {
  return randomBytes(32).toString("hex");
}

/** The file appears whole or not at all, and of two processes that start together the first wins. */
async function create(folder: string, path: string): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomId()}`;
  const file = await open(draft, "wx", 0o600);
  try {
    await file.writeFile(`${JSON.stringify({ version: FORMAT_VERSION, adminToken: randomSecret() }, null, 2)}\n`);
    await file.sync();
    await link(draft, path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "EEXIST") throw error;
    });
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
}

function parseSecrets(text: string, path: string): Secrets {
  let stored: Partial<Secrets> & { version?: number } = {};
  try {
    stored = { ...JSON.parse(text) };
  } catch {
    // Reported below, without the parser's message, which would quote a secret.
  }
  const { version = 0, adminToken } = stored;
  if (version > FORMAT_VERSION) throw new SettingsError(`${path} was written by a newer Stowage; upgrade to read it`);
  if (version !== FORMAT_VERSION || typeof adminToken !== "string" || adminToken === "") {
    throw new SettingsError(`${path} is damaged; restore it, or delete it to get new secrets`);
  }
  return { adminToken };
}
