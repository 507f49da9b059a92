import { setMaxListeners } from "node:events";
import type { Backend } from "../core/backend.js";
import { createAuth } from "./auth/create-auth.js";
import { limitInMemory } from "./auth/rate-limits.js";
import { runChores } from "./chores.js";
import { createDispatcher } from "./http/dispatch.js";
import { listen } from "./http/listener.js";
import { createOutside } from "./http/proxy.js";
import { createLogger } from "./log.js";
import { createRouter } from "./rest/router.js";
import { createRoutes } from "./rest/routes.js";
import { serveRpcs } from "./rpc/serve-rpcs.js";
import { createEndpoints } from "./rpc/services.js";
import { resolveSecrets } from "./settings/secrets.js";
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
  const secrets = await resolveSecrets(settings);
  const store = await (backend ? adoptStore(backend, settings.store) : openStore(settings.store, logger));
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);

  const { homeContainer, stateContainer, maxObjectSize } = settings.store;
  const auth = createAuth(settings, {
    store: withSizeLimit(store, maxObjectSize),
    state: { backend: store, containerName: stateContainer },
    secrets,
    outside: createOutside(settings.http),
    createLimiter: limitInMemory,
    logger,
  });
  const endpoints = createEndpoints({ ...auth, homeContainer }, stopping.signal);
  const router = createRouter([...createRoutes(auth.authenticate), ...auth.routes]);
  const handler = serveRpcs(endpoints, auth.authenticate, router);
  const listener = await listen(createDispatcher(handler, settings.http, logger), settings.http).catch(
    async (error: unknown) => {
      await store.close();
      throw error;
    },
  );

  const chores = runChores(auth.chores, stopping.signal, logger);

  let closed: Promise<void> | undefined;
  async function close(): Promise<void> {
    stopping.abort();
    await Promise.all([listener.close(SHUTDOWN_GRACE_MS), chores]);
    await auth.close();
    await store.close();
  }
  return { url: listener.url, adminToken: secrets.adminToken, close: () => (closed ??= close()) };
}
