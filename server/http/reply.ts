import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Exchange } from "./exchange.js";

/** What a handler answers. */
export interface Reply {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body?: string | Uint8Array | AsyncIterable<string | Uint8Array>;
  /** Asked for once the body has ended. */
  readonly trailers?: () => OutgoingHttpHeaders;
}

export function json(status: number, value: unknown, headers: OutgoingHttpHeaders = {}): Reply {
  const body = Buffer.from(JSON.stringify(value));
  return { status, headers: { "content-type": "application/json", "content-length": body.length, ...headers }, body };
}

/**
 * Sends a reply at the pace at which the caller takes it. The head waits for the first chunk, so that a body that
 * fails at once can still be answered with an error.
 */
export async function send(exchange: Exchange, reply: Reply, sharedHeaders: OutgoingHttpHeaders): Promise<void> {
  // The two kinds of response agree in all that is used here, but their overloads do not unite.
  const response = exchange.response as ServerResponse;
  const { status, body, trailers } = reply;
  const headers = { ...sharedHeaders, ...reply.headers };
  if (body === undefined || typeof body === "string" || body instanceof Uint8Array) {
    response.writeHead(status, headers);
    if (trailers) response.addTrailers(trailers());
    if (body && exchange.method !== "HEAD") exchange.bytesSent += Buffer.byteLength(body);
    response.end(body);
    return;
  }
  for await (const chunk of body) {
    if (exchange.abandoned) return;
    if (!response.headersSent) response.writeHead(status, headers);
    if (exchange.method === "HEAD") break;
    exchange.bytesSent += Buffer.byteLength(chunk);
    if (!response.write(chunk)) await drained(exchange);
  }
  if (exchange.abandoned) return;
  if (!response.headersSent) response.writeHead(status, headers);
  if (trailers) response.addTrailers(trailers());
  response.end();
}

function drained({ response, signal }: Exchange): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      response.off("drain", done);
      signal.removeEventListener("abort", done);
      resolve();
    };
    response.on("drain", done);
    signal.addEventListener("abort", done);
    if (signal.aborted) done();
  });
}
