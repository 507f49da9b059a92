// Connect answering from memory, and throwing away what it is sent, with no compression and large windows.
import { randomBytes } from "node:crypto";
import { createServer } from "node:http2";
import { connectNodeAdapter } from "@connectrpc/connect-node";
import { StorageService } from "stowage/proto";
import { announce } from "./announce.js";

const largeSize = Number(process.argv[2]);
const small = randomBytes(4096);
const message = randomBytes(256 * 1024);

const routes = (router) =>
  router.service(StorageService, {
    downloadObject: ({ containerName, objectKey }) => ({
      object: { containerName, objectKey, size: 4096n },
      data: small,
    }),
    async *readObject() {
      for (let sent = 0; sent < largeSize; sent += message.length) yield { data: message };
    },
    async writeObject(requests) {
      let size = 0;
      for await (const { step } of requests) if (step.case === "data") size += step.value.length;
      return { object: { size: BigInt(size) } };
    },
  });

const options = { settings: { initialWindowSize: 2 ** 21 }, maxSessionMemory: 1000 };
const server = createServer(options, connectNodeAdapter({ routes, acceptCompression: [] }));
announce(server.on("session", (session) => session.setLocalWindowSize(2 ** 23)));
