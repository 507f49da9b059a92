// What a release has written must open in every later version.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CloudStorageServiceAdapter } from "stowage/remote";
import { startTestServer } from "stowage/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { newFolder, succeed } from "../server-cli/rig.js";
import { bearer, callJson, send } from "../support/http.js";
import { CONTAINERS, GRANT, OBJECTS, SECRETS, STORES, UNFINISHED } from "./contents.js";

describe.each(readdirSync(STORES))("what %s wrote", (release) => {
  const kept = (name) => join(STORES, release, name);
  const issued = JSON.parse(readFileSync(kept("issued.json"), "utf8"));

  /** Serves `folder` at the time when the store was made, so that nothing in it has expired. */
  async function serve(folder) {
    vi.useFakeTimers({ toFake: ["Date"], now: new Date(issued.time) });
    onTestFinished(() => void vi.useRealTimers());
    const store = { STORAGE_BACKEND: "local", MEDIA_ROOT: join(folder, "data") };
    const server = await startTestServer({ settings: { ...store, STOWAGE_ADMIN_TOKEN: "", SESSION_SECRET_KEY: "" } });
    const client = new CloudStorageServiceAdapter({ baseUrl: server.url, token: SECRETS.adminToken });
    onTestFinished(() => client.close().then(server.close));
    const call = async (rpc, message = {}, headers = bearer(SECRETS.adminToken)) =>
      (await callJson(server.url, rpc, message, headers)).json();
    return { url: server.url, client, call };
  }

  async function expectWhole({ url, client, call }) {
    expect((await client.listContainers()).map(({ containerName }) => containerName)).toEqual(CONTAINERS);
    const listed = [];
    for (const container of CONTAINERS) for await (const key of client.listObjects(container)) listed.push(key);
    expect(listed).toEqual(OBJECTS.map(({ key }) => key));
    for (const { container, key, bytes, attributes } of OBJECTS) {
      expect(await client.statObject(container, key)).toMatchObject({ size: bytes.length, ...attributes });
      expect(bytes.compare(await client.downloadObject(container, key)), key).toBe(0);
    }
    expect((await call("AuthService/WhoAmI", {}, bearer(issued.apiKey))).grants).toEqual([GRANT]);
    expect((await call("AuthService/WhoAmI", {}, { cookie: `session=${issued.session}` })).email).toBe(
      "zoe@example.com",
    );
    expect((await send(url, { path: issued.link })).text).toBe("inline");
    const { events } = await call("AuthService/ListAuditEvents");
    expect(events.map(({ action }) => action)).toEqual(expect.arrayContaining(["write", "create-key", "sign-in"]));
  }

  test("the local store opens whole, and its unfinished upload can be completed", async () => {
    const folder = newFolder();
    cpSync(kept("data"), join(folder, "data"), { recursive: true });
    await succeed(folder, ["verify"]);
    const served = await serve(folder);
    await expectWhole(served);
    const { container, key, bytes } = UNFINISHED;
    await served.call("StorageService/CompleteUpload", { uploadId: issued.uploadId, contentLength: bytes.length });
    expect(bytes.compare(await served.client.downloadObject(container, key))).toBe(0);
    const range = { offset: 65_000, length: 10 };
    const part = await served.client.downloadObject(container, "file", { range });
    expect(Buffer.from(part)).toEqual(OBJECTS[1].bytes.subarray(65_000, 65_010));
  });

  test("the archive loads whole", async () => {
    const folder = newFolder();
    await succeed(folder, ["load", kept("dump.tar")]);
    cpSync(kept("data/stowage-secrets.json"), join(folder, "data/stowage-secrets.json"));
    await expectWhole(await serve(folder));
  });
});
