import { Client } from "../../core/client.js";
import { Channel } from "./channel.js";
import { type CloudStorageServiceAdapterOptions, parseOptions } from "./options.js";
import type { Platform } from "./platform.js";
import { RemoteBackend } from "./remote-backend.js";

/** The adapter, apart from the platform that it runs on. It connects with its first call. */
export class RemoteClient extends Client {
  constructor(platform: Platform, options: CloudStorageServiceAdapterOptions) {
    super(new RemoteBackend(new Channel(parseOptions(options, platform), platform)), options);
  }
}
