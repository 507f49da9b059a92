// The tus server over its file store, which does not sync. One POST both creates and fills an upload.
import { createServer } from "node:http";
import { FileStore } from "@tus/file-store";
import { Server } from "@tus/server";
import { announce } from "./announce.js";

const tus = new Server({ path: "/files", datastore: new FileStore({ directory: process.argv[2] }) });

announce(createServer((request, response) => tus.handle(request, response)));
