import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { promisify } from "node:util";
import { credentials, loadPackageDefinition, Metadata, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { startTestServer } from "stowage/testing";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ROOT } from "./run-program.js";

const contract = loadPackageDefinition(
  loadSync(["storage/v1/storage.proto", "grpc/health/v1/health.proto"], {
    includeDirs: [join(ROOT, "proto")],
    longs: Number,
    enums: String,
    defaults: true,
  }),
);

describe("@grpc/grpc-js", () => {
  const signedIn = new Metadata();
  let server;
  let storage;
  let health;
  beforeAll(async () => {
    server = await startTestServer();
    signedIn.set("authorization", `Bearer ${server.token}`);
    const channel = [new URL(server.url).host, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 }];
    storage = new contract.storage.v1.StorageService(...channel);
    health = new contract.grpc.health.v1.Health(...channel);
  });
  afterAll(async () => {
    storage?.close();
    health?.close();
    await server?.close();
  });

  const at = (objectKey) => ({ containerName: server.container, objectKey });
  const call = (method, request, metadata = signedIn) => promisify(storage[method]).call(storage, request, metadata);

  function write(steps) {
    return new Promise((resolve, reject) => {
      const stream = storage.writeObject(signedIn, (error, response) => (error ? reject(error) : resolve(response)));
      for (const step of steps) stream.write(step);
      stream.end();
    });
  }

  it("stores, lists, reads and deletes an object", async () => {
    const path = at("unary/🚀.png");
    const data = randomBytes(3000);
    const metadata = { author_name: "Zoë" };
    await call("uploadObject", { ...path, data, metadata });
    const page = await call("listObjects", { containerName: server.container, prefix: "unary/" });
    expect(page.objects).toMatchObject([{ ...path, size: 3000 }]);
    expect(await call("downloadObject", path)).toMatchObject({ data, object: { metadata } });
    expect(await call("deleteObject", path)).toEqual({ deleted: true });
    await expect(call("statObject", path)).rejects.toMatchObject({ code: status.NOT_FOUND });
  });

  it("streams, up and down, an object that is too large for one message", async () => {
    const chunks = Array.from({ length: 20 }, () => randomBytes(1024 * 1024));
    const { object } = await write([{ start: at("large") }, ...chunks.map((data) => ({ data })), { finish: {} }]);
    const messages = await storage.readObject(at("large"), signedIn).toArray();
    expect(messages[0].object.etag).toBe(object.etag);
    expect(Buffer.concat(messages.map(({ data }) => data)).equals(Buffer.concat(chunks))).toBe(true);
  });

  it("stores nothing from a stream that ends without finish", async () => {
    const steps = [{ start: at("unfinished") }, { data: randomBytes(100) }];
    await expect(write(steps)).rejects.toMatchObject({ code: status.INVALID_ARGUMENT });
    await expect(call("statObject", at("unfinished"))).rejects.toMatchObject({ code: status.NOT_FOUND });
  });

  it("needs a token for objects, and none for health", async () => {
    await expect(call("statObject", at("any"), new Metadata())).rejects.toMatchObject({ code: status.UNAUTHENTICATED });
    expect(await promisify(health.check).call(health, {})).toEqual({ status: "SERVING" });
  });
});
