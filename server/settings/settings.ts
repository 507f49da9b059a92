import type { LevelWithSilent } from "pino";
import { type AccessSettings, readAccessSettings } from "./access-settings.js";
import { readConfigFile } from "./config-file.js";
import { type LinkSettings, readLinkSettings } from "./link-settings.js";
import { type MediaPolicies, readMediaPolicies } from "./media-policies.js";
import { type OAuthSettings, readOAuthSettings } from "./oauth-settings.js";
import { baseUrl, integer, listOf, oneOf, origin, proxies, redisUrl, text } from "./parsers.js";
import { SettingsReader, type SettingsSource } from "./reader.js";
import { readStoreSettings, type StoreSettings } from "./store-settings.js";

export interface Settings {
  readonly http: HttpSettings;
  readonly store: StoreSettings;
  readonly access: AccessSettings;
  readonly oauth: OAuthSettings | undefined;
  readonly links: LinkSettings;
  readonly mediaPolicies: MediaPolicies;
  readonly redisUrl: string | undefined;
  readonly logLevel: LevelWithSilent;
}

export interface HttpSettings {
  readonly host: string;
  readonly port: number;
  readonly publicUrl: string | undefined;
  /** How many proxies stand in front, or their addresses. */
  readonly trustProxy: number | readonly string[];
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
  const store = readStoreSettings(reader);
  const config = reader.read("STOWAGE_CONFIG", readConfigFile);
  const settings: Settings = {
    http: {
      host: reader.read("HOST", text) ?? "127.0.0.1",
      port: reader.read("PORT", integer(0, 65_535)) ?? 8000,
      publicUrl: reader.read("PUBLIC_URL", baseUrl),
      trustProxy: reader.read("TRUST_PROXY", proxies) ?? 0,
      corsOrigins: reader.read("CORS_ORIGINS", listOf(origin)) ?? [],
      idleTimeoutMs: 60_000,
    },
    store,
    access: readAccessSettings(reader, store.homeContainer, config),
    oauth: readOAuthSettings(reader),
    links: readLinkSettings(reader),
    mediaPolicies: config?.mediaPolicies ?? readMediaPolicies(undefined),
    redisUrl: reader.read("REDIS_URL", redisUrl),
    logLevel: reader.read("LOG_LEVEL", oneOf("debug", "info", "warn", "error", "silent")) ?? "info",
  };
  reader.finish();
  return settings;
}
