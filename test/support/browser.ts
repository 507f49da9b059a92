// What a browser suite needs: Chromium, a bundle, and a page on an origin of its own.

import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { listenOnLoopback } from "./ports.js";
import { findProgram } from "./services.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const LEAN_CHROMIUM = fileURLToPath(new URL("lean-chromium", import.meta.url));

const STAY_OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--no-first-run",
];

export function launchChromium() {
  // Without a UTF-8 locale, Chromium cannot name a download beyond ASCII.
  const env = { ...process.env, LC_ALL: "C.UTF-8", CHROMIUM: findProgram("chromium") };
  return chromium.launch({ executablePath: LEAN_CHROMIUM, args: STAY_OFFLINE, env });
}

/** Bundles a module that imports the package by its public names. `inputs` are the files that went in. */
export async function bundle(contents) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: ROOT },
    absWorkingDir: ROOT,
    alias: { stowage: "./core/index.ts", "stowage/remote": "./client/remote/browser.ts" },
    bundle: true,
    format: "esm",
    platform: "browser",
    minify: true,
    metafile: true,
    write: false,
  });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}

/** Serves an empty page that runs `code` as a module. */
export async function servePage(code) {
  const server = createServer((request, response) => {
    const [type, body] =
      request.url === "/page.js"
        ? ["text/javascript", code]
        : ["text/html", '<!doctype html><title>Page</title><script type="module" src="/page.js"></script>'];
    response.writeHead(200, { "content-type": `${type}; charset=utf-8` }).end(body);
  });
  await listenOnLoopback(server);
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
