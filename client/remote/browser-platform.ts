import { createConnectTransport, createGrpcWebTransport } from "@connectrpc/connect-web";
import CRC32C from "crc-32/crc32c";
import type { Platform } from "./platform.js";

export const BROWSER: Platform = {
  name: "a browser",
  connectors: {
    connect: (baseUrl) => ({ transport: createConnectTransport({ baseUrl, useBinaryFormat: true, fetch: send }) }),
    "grpc-web": (baseUrl) => ({ transport: createGrpcWebTransport({ baseUrl, useBinaryFormat: true, fetch: send }) }),
  },
  crc32c: (bytes, previous) => CRC32C.buf(bytes, previous) >>> 0,
  canStreamRequests: false,
  canSetCookies: false,
};

async function send(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
  try {
    return await fetch(input, { ...init, credentials: "include" });
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    // A browser does not tell a page which of the two it was.
    throw new TypeError(`${error.message}; it is unreachable, or this page's origin is not in its CORS_ORIGINS`);
  }
}
