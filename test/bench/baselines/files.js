// Serves a folder with no checks at all: small files whole, and `large` in reads of 1 MiB.
import { createReadStream, readFile, statSync } from "node:fs";
import { createServer } from "node:http";
import { announce } from "./announce.js";

const [folder] = process.argv.slice(2);

announce(
  createServer((request, response) => {
    const path = folder + request.url;
    if (request.url === "/large") {
      response.writeHead(200, { "content-length": statSync(path).size });
      createReadStream(path, { highWaterMark: 2 ** 20 }).pipe(response);
      return;
    }
    readFile(path, (error, bytes) =>
      response.writeHead(error ? 404 : 200, { "content-length": bytes?.length ?? 0 }).end(bytes),
    );
  }),
);
