import { setMaxListeners } from "node:events";
import type { Backend } from "../core/backend.js";
import { Client } from "../core/client.js";
import { createAuthenticator } from "./auth/authenticate.js";
import { createDispatcher } from "./http/dispatch.js";
import { listen } from "./http/listener.js";
import { createLogger } from "./log.js";
import { createRouter } from "./rest/router.js";
import { createRoutes } from "./rest/routes.js";
import { serveRpcs } from "./rpc/serve-rpcs.js";
import { createEndpoints } from "./rpc/services.js";
import { loadSecrets } from "./settings/secrets.js";
import type { Settings } from "./settings/settings.js";
import { adoptStore, openStore } from "./store/open-store.js";
import { withSizeLimit } from "./store/size-limit.js";

/** A server that is listening. */
export interface Server {
  readonly url: string;
  /** The token that was given, or else the one that the server made and keeps in `MEDIA_ROOT`. */
  readonly adminToken: string;
  /** Stops accepting, lets running requests end, then closes the store. */
  close(): Promise<void>;
}

/** Under the 30 s that Kubernetes and most hosts wait before they kill. */
const SHUTDOWN_GRACE_MS = 25_000;

/** The one place that builds the server's object graph. */
export async function startServer(settings: Settings, backend?: Backend): Promise<Server> {
  const logger = createLogger(settings.logLevel);
  const adminToken = settings.adminToken ?? (await loadSecrets(settings.store.mediaRoot)).adminToken;
  const store = await (backend ? adoptStore(backend, settings.store) : openStore(settings.store, logger));
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);

  const authenticate = createAuthenticator(adminToken, new Client(withSizeLimit(store, settings.store.maxObjectSize)));
  const handler = serveRpcs(createEndpoints(stopping.signal), authenticate, createRouter(createRoutes(authenticate)));
  const listener = await listen(createDispatcher(handler, settings.http, logger), settings.http).catch(
    async (error: unknown) => {
      await store.close();
      throw error;
    },
  );

  let closed: Promise<void> | undefined;
  async function close(): Promise<void> {
    stopping.abort();
    await listener.close(SHUTDOWN_GRACE_MS);
    await store.close();
  }
  return { url: listener.url, adminToken, close: () => (closed ??= close()) };
}
