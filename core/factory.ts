import type { Client } from "./client.js";
import { MissingCredentialsError } from "./errors.js";

let registered: (() => Client) | undefined;

/** Decides what `getClient` gives from now on. The last call wins. */
export function registerClientFactory(factory: () => Client): void {
  registered = factory;
}

/** A new client from the registered factory. Keep it: it holds the connections. */
export function getClient(): Client {
  if (!registered) {
    throw new MissingCredentialsError(
      'no client is registered: import "stowage/s3", call register() from "stowage/remote", or call registerClientFactory',
    );
  }
  return registered();
}
