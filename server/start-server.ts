import { setMaxListeners } from "node:events";
import type { Backend } from "../core/backend.js";
import { runChores } from "./chores.js";
import { openCoordination } from "./events/coordination.js";
import { createDispatcher } from "./http/dispatch.js";
import { listen } from "./http/listener.js";
import { createLogger } from "./log.js";
import { createService } from "./service.js";
import { resolveSecrets } from "./settings/secrets.js";
import type { Settings } from "./settings/settings.js";
import { adoptStore, openStore } from "./store/open-store.js";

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

export async function startServer(settings: Settings, backend?: Backend): Promise<Server> {
  const logger = createLogger(settings.logLevel);
  const secrets = await resolveSecrets(settings);
  const opened = await (backend ? adoptStore(backend, settings.store) : openStore(settings.store, logger));
  const coordination = await openCoordination(settings, logger);
  const release = async (): Promise<void> => {
    await coordination.feed.close();
    await opened.store.close();
  };
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);

  const service = createService(settings, { ...opened, ...coordination, secrets, logger, stopping: stopping.signal });
  const listener = await listen(createDispatcher(service.handler, settings.http, logger), settings.http).catch(
    async (error: unknown) => {
      await release();
      throw error;
    },
  );

  const chores = runChores(service.chores, stopping.signal, logger);

  let closed: Promise<void> | undefined;
  async function close(): Promise<void> {
    stopping.abort();
    await Promise.all([listener.close(SHUTDOWN_GRACE_MS), chores]);
    await service.close();
    await release();
  }
  return { url: listener.url, adminToken: secrets.adminToken, close: () => (closed ??= close()) };
}
