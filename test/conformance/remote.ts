import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CloudStorageServiceAdapter } from "stowage/remote";
import { startTestServer } from "stowage/testing";

export async function openRemote(transport, settings) {
  const server = await startTestServer({ settings });
  const client = new CloudStorageServiceAdapter({ baseUrl: server.url, token: server.token, transport });
  return { client, close: () => server.close() };
}

export async function openRemoteOverLocal(transport) {
  const root = await mkdtemp(join(tmpdir(), "stowage-kit-"));
  const { client, close } = await openRemote(transport, { STORAGE_BACKEND: "local", MEDIA_ROOT: root });
  return { client, close: () => close().finally(() => rm(root, { recursive: true })) };
}
