import { randomBytes } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startTestServer } from "stowage/testing";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { has } from "../support/services.js";
import { outputOf } from "./run-program.js";

describe.skipIf(!has("curl"))("curl", () => {
  let server;
  let folder;
  beforeAll(async () => {
    server = await startTestServer();
    folder = mkdtempSync(join(tmpdir(), "stowage-curl-"));
  });
  afterAll(async () => {
    await server?.close();
    rmSync(folder, { recursive: true, force: true });
  });

  async function curl(path, args, { token = server.token, input } = {}) {
    const common = ["-q", "-sS", "-w", "\n%{http_code}", "-H", `Authorization: Bearer ${token}`];
    const output = await outputOf("curl", [...common, ...args, server.url + path], { input, cwd: folder });
    const end = output.lastIndexOf("\n");
    return { status: Number(output.slice(end + 1)), body: output.slice(0, end) };
  }

  describe.each(["--http1.1", "--http2-prior-knowledge"])("with %s", (version) => {
    const prefix = `${version.slice(2)}/`;

    async function call(method, request, options) {
      const json = JSON.stringify({ containerName: server.container, ...request });
      const args = [version, "-H", "Content-Type: application/json", "-d", json];
      const { status, body } = await curl(`/storage.v1.StorageService/${method}`, args, options);
      return { status, ...JSON.parse(body) };
    }

    const objects = () => `/storage/${server.container}/objects`;

    it("stores, lists, reads and deletes an object with Connect JSON", async () => {
      const objectKey = `${prefix}json/été 2026.pdf`;
      const data = randomBytes(3000).toString("base64");
      const metadata = { author_name: "Zoë" };
      expect(await call("UploadObject", { objectKey, data, metadata })).toMatchObject({ object: { size: "3000" } });
      expect(await call("ListObjects", { prefix: `${prefix}json/` })).toMatchObject({ objects: [{ objectKey }] });
      expect(await call("DownloadObject", { objectKey })).toMatchObject({ data, object: { metadata } });
      expect(await call("DeleteObject", { objectKey })).toEqual({ status: 200, deleted: true });
      expect(await call("StatObject", { objectKey })).toMatchObject({ status: 404, code: "not_found" });
    });

    it("stores, lists, reads and deletes a file with REST", async () => {
      const key = `${prefix}rest/50% off #2?.bin`;
      const path = `${objects()}/${encodeURIComponent(key)}`;
      // Over 1 MiB, so that curl asks with Expect: 100-continue first.
      const bytes = randomBytes(3_000_000);
      writeFileSync(join(folder, "up"), bytes);
      expect(await curl(path, [version, "-T", "up"])).toEqual({ status: 201, body: "" });
      expect(JSON.parse((await curl(`${objects()}?prefix=${prefix}rest/`, [version])).body)).toEqual([key]);
      expect((await curl(path, [version, "-o", "down"])).status).toBe(200);
      expect(readFileSync(join(folder, "down")).equals(bytes)).toBe(true);
      expect(JSON.parse((await curl(path, [version, "-X", "DELETE"])).body)).toEqual({ deleted: true });
      expect((await curl(path, [version])).status).toBe(404);
    });

    it("stores a pipe of unknown length, and resumes a download that was cut short", async () => {
      const path = `${objects()}/${prefix}piped`;
      const bytes = randomBytes(500_000);
      expect((await curl(path, [version, "-T", "-"], { input: bytes })).status).toBe(201);
      writeFileSync(join(folder, "partial"), bytes.subarray(0, 123_456));
      expect((await curl(path, [version, "-C", "-", "-o", "partial"])).status).toBe(206);
      expect(readFileSync(join(folder, "partial")).equals(bytes)).toBe(true);
    });

    it("does not have its default form type stored", async () => {
      const objectKey = `${prefix}untyped`;
      await curl(`${objects()}/${objectKey}`, [version, "--data-binary", "a=b"]);
      const { object, data } = await call("DownloadObject", { objectKey });
      expect([object.contentType, atob(data)]).toEqual(["application/octet-stream", "a=b"]);
    });

    it("is refused with a wrong token", async () => {
      expect(await call("ListObjects", {}, { token: "wrong" })).toMatchObject({ status: 401, code: "unauthenticated" });
      expect((await curl(objects(), [version], { token: "wrong" })).status).toBe(401);
    });
  });
});
