import type { Store } from "../../core/store.js";
import type { Audit } from "../audit/audit-event.js";
import { AuditTrail } from "../audit/audit-trail.js";
import { createLogger } from "../log.js";
import type { Settings } from "../settings/settings.js";
import { SettingsError } from "../settings/settings-error.js";
import type { StateStore } from "../state/records.js";
import { openStore } from "../store/open-store.js";
import { loadSettings } from "./environment.js";

export interface OpenedStore {
  readonly settings: Settings;
  readonly store: Store;
  readonly state: StateStore;
  readonly audit: Audit;
}

/** Runs a command on the store itself, whether or not a server is running on it. */
export async function withOpenStore<T>(work: (opened: OpenedStore) => Promise<T>): Promise<T> {
  const settings = loadSettings();
  if (settings.store.backend === "memory") {
    throw new SettingsError("STORAGE_BACKEND=memory lives inside its server, so this command cannot reach it");
  }
  const logger = createLogger("error");
  const { store } = await openStore(settings.store, logger);
  const state = { backend: store, containerName: settings.store.stateContainer };
  const trail = new AuditTrail(state, logger);
  try {
    return await work({ settings, store, state, audit: trail.record });
  } finally {
    await trail.close();
    await store.close();
  }
}
