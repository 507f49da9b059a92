import type { Audit } from "../audit/audit-event.js";
import { AuditTrail } from "../audit/audit-trail.js";
import { createLogger } from "../log.js";
import { withDestination } from "../maintenance/site.js";
import type { Settings } from "../settings/settings.js";
import type { StateStore } from "../state/records.js";
import { loadSettings } from "./environment.js";

export interface OpenedStore {
  readonly settings: Settings;
  readonly state: StateStore;
  readonly audit: Audit;
}

/** Runs a command on the store itself, whether or not a server is running on it. */
export function withOpenStore<T>(work: (opened: OpenedStore) => Promise<T>): Promise<T> {
  const settings = loadSettings();
  return withDestination(settings.store, ({ store }) => {
    const state = { backend: store, containerName: settings.store.stateContainer };
    const trail = new AuditTrail(state, createLogger("error"));
    return work({ settings, state, audit: trail.record }).finally(() => trail.close());
  });
}
