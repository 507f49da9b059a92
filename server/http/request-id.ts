import { randomUUID } from "node:crypto";
import type { Exchange } from "./exchange.js";

export const REQUEST_ID = "x-request-id";

/** Safe in a header, a log and a search. */
const PLAIN_ID = /^[\w.:=-]{1,64}$/;

/** The id that the caller or a proxy gave, if it is plain, or else a new one. */
export function requestIdOf(exchange: Exchange): string {
  const given = exchange.header(REQUEST_ID);
  return given !== undefined && PLAIN_ID.test(given) ? given : randomUUID();
}
