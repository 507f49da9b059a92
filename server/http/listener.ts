import { once } from "node:events";
import { createServer as createHttp1Server, type Server } from "node:http";
import { createServer as createHttp2Server, type Http2Server, type Http2Session } from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { MIB } from "../../core/limits.js";
import type { HttpSettings } from "../settings/settings.js";
import { SettingsError } from "../settings/settings-error.js";
import type { RequestListener } from "./dispatch.js";
import { withLingeringClose } from "./patience.js";

export interface Listener {
  readonly url: string;
  /** Stops accepting, gives running requests up to `graceMs` to end, then cuts them off. */
  close(graceMs: number): Promise<void>;
}

/** An HTTP/2 connection starts so, and no HTTP/1.1 method does. */
const HTTP2_PREFACE = "PRI ";

/** Longer than the minute for which load balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE_MS = 75_000;

/** HTTP/2's default windows of 64 KiB would hold an upload to one of them for each round trip. */
const STREAM_WINDOW_BYTES = 2 * MIB;
const SESSION_WINDOW_BYTES = 8 * MIB;
const MAX_STREAMS_PER_SESSION = 256;
/**
 * In MB, and in effect no limit. Node goes on counting the unsent bytes of a cancelled stream, so abandoned downloads
 * would use up any real one and leave the session refusing every call. The limit on streams bounds the memory.
 */
const MAX_SESSION_MEMORY = 2 ** 31;

const CLOSE_POLL_MS = 20;

/** Serves HTTP/1.1 and cleartext HTTP/2 on one port. */
export async function listen(onRequest: RequestListener, settings: HttpSettings): Promise<Listener> {
  const sockets = new Set<Socket>();
  const sessions = new Set<Http2Session>();
  const undecided = new Set<Socket>();
  const http1 = createHttp1(onRequest, settings);
  const http2 = createHttp2(onRequest, sessions);

  // The HTTP/1.1 server owns the port, since its checks for slow headers run only while it listens.
  const [serveHttp1] = http1.listeners("connection");
  http1.removeAllListeners("connection").on("connection", async (socket) => {
    sockets.add(socket);
    undecided.add(socket);
    socket.once("close", () => sockets.delete(socket));
    const start = await peek(socket, HTTP2_PREFACE.length, settings.idleTimeoutMs);
    undecided.delete(socket);
    if (start === undefined) socket.destroy();
    else if (start === HTTP2_PREFACE) http2.emit("connection", Object.assign(socket, { allowHalfOpen: false }));
    else serveHttp1?.call(http1, withLingeringClose(socket));
  });

  const { host, port } = settings;
  await once(http1.listen({ host, port, backlog: 4096 }), "listening").catch((error: NodeJS.ErrnoException) => {
    throw new SettingsError(
      error.code === "EADDRINUSE"
        ? `port ${port} on ${host} is in use; stop what uses it, or set PORT to another`
        : `cannot listen on ${host}, port ${port} (${error.code}); check HOST and PORT`,
    );
  });

  return {
    url: urlOf(http1.address() as AddressInfo),
    async close(graceMs) {
      const closed = once(http1.close(), "close");
      for (const socket of undecided) socket.destroy();
      for (const session of sessions) session.close();
      const poll = setInterval(() => http1.closeIdleConnections(), CLOSE_POLL_MS);
      const deadline = setTimeout(() => {
        for (const session of sessions) session.destroy();
        for (const socket of sockets) socket.destroy();
      }, graceMs);
      await closed;
      clearInterval(poll);
      clearTimeout(deadline);
    },
  };
}

function createHttp1(onRequest: RequestListener, { idleTimeoutMs }: HttpSettings): Server {
  const options = {
    requestTimeout: 0,
    headersTimeout: idleTimeoutMs,
    connectionsCheckingInterval: idleTimeoutMs / 4,
    keepAliveTimeout: KEEP_ALIVE_MS,
  };
  return createHttp1Server(options, onRequest).on("checkContinue", onRequest);
}

function createHttp2(onRequest: RequestListener, sessions: Set<Http2Session>): Http2Server {
  const settings = { initialWindowSize: STREAM_WINDOW_BYTES, maxConcurrentStreams: MAX_STREAMS_PER_SESSION };
  return createHttp2Server({ settings, maxSessionMemory: MAX_SESSION_MEMORY }, onRequest)
    .on("checkContinue", onRequest)
    .on("session", (session) => {
      sessions.add(session);
      session.once("close", () => sessions.delete(session));
      session.setLocalWindowSize(SESSION_WINDOW_BYTES);
      // Lets the streams that are open run to their end.
      session.setTimeout(KEEP_ALIVE_MS, () => session.close());
    });
}

/** The first `length` bytes of a connection, which are left for the next reader; nothing if they do not come in time. */
function peek(socket: Socket, length: number, timeoutMs: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const finish = (start?: string): void => {
      clearTimeout(timer);
      socket.off("readable", onReadable).off("close", giveUp).off("end", giveUp);
      resolve(start);
    };
    const giveUp = (): void => finish();
    const onReadable = (): void => {
      const start: Buffer | null = socket.read(length);
      if (!start) return;
      socket.unshift(start);
      finish(start.length === length ? start.toString("latin1") : undefined);
    };
    const timer = setTimeout(giveUp, timeoutMs);
    socket.on("readable", onReadable).on("close", giveUp).on("end", giveUp).on("error", giveUp);
  });
}

function urlOf({ address, port }: AddressInfo): string {
  if (address === "0.0.0.0" || address === "::") return `http://127.0.0.1:${port}`;
  return `http://${address.includes(":") ? `[${address}]` : address}:${port}`;
}
