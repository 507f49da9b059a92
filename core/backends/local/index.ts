import { Client } from "../../client.js";
import type { ClientOptions } from "../../client-options.js";
import { LocalBackend, type LocalBackendOptions } from "./local-backend.js";

/** Keeps objects in a folder on this machine, which other processes may use at the same time. */
export class LocalStorageClient extends Client {
  constructor(options: LocalBackendOptions & ClientOptions) {
    super(new LocalBackend(options), options);
  }
}
