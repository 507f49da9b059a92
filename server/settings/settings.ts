import type { LevelWithSilent } from "pino";
import { integer, listOf, oneOf, origin, text, token } from "./parsers.js";
import { SettingsReader, type SettingsSource } from "./reader.js";
import { readStoreSettings, type StoreSettings } from "./store-settings.js";

export interface Settings {
  readonly http: HttpSettings;
  readonly store: StoreSettings;
  readonly adminToken: string | undefined;
  readonly logLevel: LevelWithSilent;
}

export interface HttpSettings {
  readonly host: string;
  readonly port: number;
  readonly corsOrigins: readonly string[];
  /** How long the server waits for a peer that has gone quiet. */
  readonly idleTimeoutMs: number;
}

/**
 * An earlier source wins over a later one.
 * @throws SettingsError with every problem at once.
 */
export function parseSettings(...sources: SettingsSource[]): Settings {
  const reader = new SettingsReader(sources);
  const settings: Settings = {
    http: {
      host: reader.read("HOST", text) ?? "127.0.0.1",
      port: reader.read("PORT", integer(0, 65_535)) ?? 8000,
      corsOrigins: reader.read("CORS_ORIGINS", listOf(origin)) ?? [],
      idleTimeoutMs: 60_000,
    },
    store: readStoreSettings(reader),
    adminToken: reader.read("STOWAGE_ADMIN_TOKEN", token),
    logLevel: reader.read("LOG_LEVEL", oneOf("debug", "info", "warn", "error", "silent")) ?? "info",
  };
  reader.finish();
  return settings;
}
