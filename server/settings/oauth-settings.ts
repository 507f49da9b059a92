import { expected, httpUrl, listOf, text } from "./parsers.js";
import type { SettingsReader } from "./reader.js";

/** Any of these may be unset: the server starts all the same, and `/auth/login` names what is missing. */
export interface OAuthSettings {
  readonly clientId?: string | undefined;
  readonly clientSecret?: string | undefined;
  readonly issuer?: string | undefined;
  readonly authUrl?: string | undefined;
  readonly tokenUrl?: string | undefined;
  readonly userinfoUrl?: string | undefined;
  readonly redirectUri?: string | undefined;
  readonly scope?: string | undefined;
  readonly successRedirect?: string | undefined;
  readonly audience?: string | undefined;
}

const LOOPBACK_HOST = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;
const DISCOVERY_PATH = /\/\.well-known\/openid-configuration\/?$/;

/** Undefined if no `OAUTH_*` setting is given. */
export function readOAuthSettings(reader: SettingsReader): OAuthSettings | undefined {
  const settings: OAuthSettings = {
    clientId: reader.read("OAUTH_CLIENT_ID", text),
    clientSecret: reader.read("OAUTH_CLIENT_SECRET", text),
    issuer: reader.read("OAUTH_ISSUER", issuer),
    authUrl: reader.read("OAUTH_AUTH_URL", providerUrl),
    tokenUrl: reader.read("OAUTH_TOKEN_URL", providerUrl),
    userinfoUrl: reader.read("OAUTH_USERINFO_URL", providerUrl),
    redirectUri: reader.read("OAUTH_REDIRECT_URI", redirectUri),
    scope: reader.read("OAUTH_SCOPE", scope),
    successRedirect: reader.read("OAUTH_SUCCESS_REDIRECT", pathOrUrl),
    audience: reader.read("OAUTH_AUDIENCE", text),
  };
  return Object.values(settings).some((value) => value !== undefined) ? settings : undefined;
}

/** The names of the settings without which nobody can sign in. */
export function missingForSignIn({ clientId, clientSecret, issuer, authUrl, tokenUrl }: OAuthSettings): string[] {
  const missing = [!clientId && "OAUTH_CLIENT_ID", !clientSecret && "OAUTH_CLIENT_SECRET"];
  if (!issuer && !authUrl && !tokenUrl) missing.push("OAUTH_ISSUER (or OAUTH_AUTH_URL and OAUTH_TOKEN_URL)");
  else if (!issuer) missing.push(!authUrl && "OAUTH_AUTH_URL", !tokenUrl && "OAUTH_TOKEN_URL");
  return missing.filter((name) => name !== false);
}

/** Whether secrets may travel to `url`: by TLS, or without leaving this machine. */
export function isPrivateChannel({ protocol, hostname }: URL): boolean {
  return protocol === "https:" || (protocol === "http:" && LOOPBACK_HOST.test(hostname));
}

function providerUrl(value: string): string {
  return isPrivateChannel(new URL(httpUrl(value))) ? value : expected("an https:// URL; http:// is only for localhost");
}

/** Providers' consoles often show the address of the discovery document in place of the issuer. */
function issuer(value: string): string {
  return /[?#]/.test(providerUrl(value))
    ? expected("a URL with no query or fragment")
    : value.replace(DISCOVERY_PATH, "");
}

function redirectUri(value: string): string {
  return httpUrl(value).includes("#") ? expected("a URL with no fragment") : value;
}

function scope(value: string): string {
  const names = listOf(text)(value);
  return names.length > 0 && names.every((name) => /^[!#-[\]-~]+$/.test(name))
    ? names.join(" ")
    : expected("scope names parted by spaces, such as openid email");
}

/** Made fit for a `Location` header. */
function pathOrUrl(value: string): string {
  const isValid = /^\/(?![/\\])/.test(value) || (/^https?:\/\//i.test(value) && URL.canParse(value));
  return isValid
    ? value.replace(/[^!-~]+/g, encodeURI)
    : expected("a path that starts with one slash, or an http:// or https:// URL");
}
