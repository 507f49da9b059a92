import { randomUUID } from "node:crypto";
import { CloudStorageServiceAdapter } from "stowage/remote";
import { startServerProcess } from "../../support/server-process.js";
import { has, SERVICES } from "../../support/services.js";

/** The stores that can be measured here, by name, with their settings. */
export function availableStores() {
  const local = ["local", { STORAGE_BACKEND: "local" }];
  if (has("ceph")) return [local, ["Ceph", { STORAGE_BACKEND: "s3" }]];
  const report = `Left out Ceph. To measure it: ${SERVICES.ceph.remedy}`;
  if (process.env.STOWAGE_REQUIRE_SERVICES) throw new Error(report);
  console.log(report);
  return [local];
}

/** Runs `work` with a new server process, a gRPC client of it and a container, then stops the server. */
export async function withStowage(settings, work) {
  const container = settings.S3_BUCKET ?? `bench-${randomUUID()}`;
  const server = await startServerProcess({ settings: { ...settings, S3_BUCKET: container } });
  const client = new CloudStorageServiceAdapter({ baseUrl: server.url, token: server.token, transport: "grpc" });
  try {
    await client.createContainer(container);
    return await work({ server, client, container });
  } finally {
    await client.close();
    await server.stop();
  }
}
