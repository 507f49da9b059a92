import { toStorageError } from "../../core/failure.js";
import { httpStatusOf } from "../../core/wire/errors.js";
import type { Logger } from "../log.js";
import type { HttpSettings } from "../settings/settings.js";
import { createCors } from "./cors.js";
import { errorReply } from "./error-reply.js";
import { Exchange, type NodeRequest, type NodeResponse } from "./exchange.js";
import { cutOff, discardUnread, endWhenStalled } from "./patience.js";
import { type Reply, send } from "./reply.js";

export type Handler = (exchange: Exchange) => Promise<Reply>;

export type RequestListener = (request: NodeRequest, response: NodeResponse) => Promise<void>;

const SECURITY_HEADERS = {
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  // Replies that are meant to be shown, objects and pages, bring a policy of their own.
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
};

/** What every request goes through, whatever its protocol. The listener that it makes never rejects. */
export function createDispatcher(handler: Handler, settings: HttpSettings, logger: Logger): RequestListener {
  const cors = createCors(settings.corsOrigins);

  return async (request, response) => {
    const exchange = new Exchange(request, response);
    const sharedHeaders = { ...SECURITY_HEADERS, ...cors.headersFor(exchange) };
    endWhenStalled(exchange, settings.idleTimeoutMs);
    try {
      await send(exchange, cors.preflight(exchange) ?? (await handler(exchange)), sharedHeaders);
    } catch (error) {
      exchange.failure = error;
      if (response.headersSent || exchange.abandoned) cutOff(exchange);
      else await send(exchange, errorReply(error), sharedHeaders).catch(() => cutOff(exchange));
    }
    discardUnread(exchange);
    const { failure, method, path } = exchange;
    if (failure !== undefined && !isAbort(failure) && httpStatusOf(toStorageError(failure)) >= 500) {
      logger.error({ err: failure, method, path }, "request failed");
    }
  };
}

function isAbort(failure: unknown): boolean {
  return failure instanceof Error && failure.name === "AbortError";
}
