// @grpc/grpc-js answering DownloadObject from memory.
import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const data = randomBytes(4096);
const includeDirs = [fileURLToPath(new URL("../../../proto", import.meta.url))];
const { DownloadObject } = loadSync("storage/v1/storage.proto", { includeDirs })["storage.v1.StorageService"];

const server = new Server();
server.addService(
  { DownloadObject },
  { DownloadObject: ({ request }, answer) => answer(null, { object: { ...request, size: 4096 }, data }) },
);
server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_, port) =>
  console.log(`http://127.0.0.1:${port}`),
);
