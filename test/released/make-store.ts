// Keeps a store and a dump of it, as this version writes them. After a build: npx tsx test/released/make-store.ts NAME
import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CloudStorageServiceAdapter } from "../../client/remote/node.js";
import { bearer, callJson } from "../support/http.js";
import { childEnvironment, PROGRAM, startServerProcess } from "../support/server-process.js";
import { CONTAINERS, GRANT, OBJECTS, SECRETS, STORES, UNFINISHED } from "./contents.js";

const name = process.argv[2];
if (!name) throw new Error("name the folder to make, such as the version");
const folder = join(STORES, name);
const settings = { MEDIA_ROOT: join(folder, "data"), STOWAGE_ADMIN_TOKEN: "" };
mkdirSync(STORES, { recursive: true });
// Fails if it exists: what a release wrote is never made again.
mkdirSync(folder);
mkdirSync(settings.MEDIA_ROOT);
const saveJson = (path, value) => writeFileSync(join(folder, path), `${JSON.stringify(value, null, 2)}\n`);
saveJson("data/stowage-secrets.json", { version: 1, ...SECRETS });

const run = (...words) =>
  execFileSync(process.execPath, [PROGRAM, ...words], { cwd: folder, env: childEnvironment(settings) }).toString();
const server = await startServerProcess({ settings });
const client = new CloudStorageServiceAdapter({ baseUrl: server.url, token: server.token });

async function call(rpc, message) {
  const answer = await callJson(server.url, rpc, message, bearer(server.token));
  if (answer.status !== 200) throw new Error(answer.text);
  return answer.json();
}

try {
  for (const container of CONTAINERS) await client.createContainer(container);
  for (const { container, key, bytes, attributes, copyOf } of OBJECTS) {
    if (copyOf) await client.copyObject(container, copyOf, container, key);
    else await client.uploadObject(container, key, bytes, attributes);
  }
  const { token: apiKey } = await call("AuthService/CreateApiKey", { name: "sample", grants: [GRANT] });
  const { container: containerName, key: objectKey, bytes } = UNFINISHED;
  const { upload } = await call("StorageService/CreateUpload", { containerName, objectKey });
  const { uploadId } = upload;
  await call("StorageService/UploadPart", { uploadId, partNumber: 1, data: bytes.toString("base64") });
  const session = run("session", "create", "--user", "zoe", "--email", "zoe@example.com").trim();
  const link = (await client.signedUrl(OBJECTS[0].container, OBJECTS[0].key)).url.slice(server.url.length);
  const note = "These credentials open only the sample store beside them.";
  saveJson("issued.json", { note, time: new Date(), apiKey, session, link, uploadId });
} finally {
  await client.close();
  await server.stop();
}
run("dump", "dump.tar");
rmSync(join(settings.MEDIA_ROOT, "stowage-reserve"), { force: true });
