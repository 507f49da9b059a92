import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { childEnvironment, PROGRAM, startServerProcess } from "../support/server-process.js";

/** The deployment that the environment names or, if it names none, a server of the suite's own. */
export async function findDeployment({ SERVICE_BASE_URL, INTEGRATION_SESSION_TOKEN }) {
  if (!SERVICE_BASE_URL && !INTEGRATION_SESSION_TOKEN) return startDeployment();
  // A pass against a stand-in must never be taken for one against the real thing.
  if (!SERVICE_BASE_URL || !INTEGRATION_SESSION_TOKEN) {
    throw new Error("set both SERVICE_BASE_URL and INTEGRATION_SESSION_TOKEN, or neither");
  }
  return { url: SERVICE_BASE_URL.replace(/\/+$/, ""), session: INTEGRATION_SESSION_TOKEN.trim(), stop() {} };
}

async function startDeployment() {
  const { url, folder, stop } = await startServerProcess({ settings: { STOWAGE_USERS: "live" } });
  const command = [PROGRAM, "session", "create", "--user", "live"];
  try {
    const { stdout } = await promisify(execFile)(process.execPath, command, { cwd: folder, env: childEnvironment() });
    return { url, session: stdout.trim(), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
