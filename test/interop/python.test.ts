import { createHash, randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startTestServer } from "stowage/testing";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { childEnvironment } from "../support/server-process.js";
import { findProgram, has, PYTHON } from "../support/services.js";
import { outputOf } from "./run-program.js";

// Debian's grpc_tools holds a protoc from before proto3 had `optional`; its protoc and gRPC plugin are new enough.
const plugin = findProgram("grpc_python_plugin");

describe.skipIf(!has("python") || !plugin)("Python stubs generated from the .proto", () => {
  const bytes = randomBytes(20_000_003);
  let server;
  let folder;
  let seen;
  beforeAll(async () => {
    server = await startTestServer();
    folder = mkdtempSync(join(tmpdir(), "stowage-python-"));
    const protoc = [`--plugin=protoc-gen-grpc=${plugin}`, `--python_out=${folder}`, `--grpc_out=${folder}`];
    await outputOf("protoc", [...protoc, "-Iproto", "storage/v1/storage.proto"]);
    // From its own folder: a generated package named grpc would hide the library.
    await outputOf("protoc", [...protoc, "-Iproto/grpc/health/v1", "health.proto"]);
    writeFileSync(join(folder, "file"), bytes);
    const args = ["test/interop/python_client.py", new URL(server.url).host, server.container, join(folder, "file")];
    const env = childEnvironment({ PYTHONPATH: folder, STOWAGE_TOKEN: server.token });
    seen = JSON.parse(await outputOf(PYTHON, args, { env }));
  });
  afterAll(async () => {
    await server?.close();
    rmSync(folder, { recursive: true, force: true });
  });

  it("store, list, read and delete an object, and get gRPC's codes for failures", () => {
    expect(seen.unary).toEqual({
      keys: ["factures/été 2026.txt"],
      text: "hello",
      metadata: { author: "Zoë" },
      withoutToken: "UNAUTHENTICATED",
      deleted: true,
      afterDelete: "NOT_FOUND",
    });
  });

  it("stream a file up and down", () => {
    expect(seen.streams).toEqual({ size: bytes.length, sha256: createHash("sha256").update(bytes).digest("hex") });
  });

  it("check health with no token", () => {
    expect(seen.health).toBe("SERVING");
  });
});
