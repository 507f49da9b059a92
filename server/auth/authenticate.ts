import { createHash, timingSafeEqual } from "node:crypto";
import type { Client } from "../../core/client.js";
import { NotAuthenticatedError } from "../../core/errors.js";
import type { Exchange } from "../http/exchange.js";

/** Finds out who is calling, and gives the client that may do what they may. */
export type Authenticate = (exchange: Exchange) => Promise<Client>;

export function createAuthenticator(adminToken: string, client: Client): Authenticate {
  const expected = digest(adminToken);
  return async ({ request }) => {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
    if (!token) throw new NotAuthenticatedError("no credential was sent; add the header Authorization: Bearer TOKEN");
    if (!timingSafeEqual(digest(token), expected)) throw new NotAuthenticatedError("the bearer token is not valid");
    return client;
  };
}

function digest(token: string): Uint8Array {
  return createHash("sha256").update(token).digest();
}
