import { Client } from "../../client.js";
import type { ClientOptions } from "../../client-options.js";
import { MemoryBackend } from "./memory-backend.js";

/** Keeps objects in this process's memory, for tests. It starts with no containers. */
export class MemoryStorageClient extends Client {
  constructor(options?: ClientOptions) {
    super(new MemoryBackend(), options);
  }
}
