import { quote } from "../../core/text.js";
import { normalizeEmail, parseUserId, type User } from "./user.js";

/** Whom a grant is for. The spelling decides the kind, so that a subject can never pass for an email or a keyword. */
export type Audience =
  { readonly kind: "anyone" | "signed-in" } | { readonly kind: "id" | "email" | "domain"; readonly name: string };

export function parseAudience(who: string): Audience {
  if (who === "anyone") return { kind: "anyone" };
  if (who === "signed-in" || who === "*") return { kind: "signed-in" };
  if (/^@[^\s@*]+$/.test(who)) return { kind: "domain", name: normalizeEmail(who) };
  if (/^[^\s@*]+@[^\s@*]+$/.test(who)) return { kind: "email", name: normalizeEmail(who) };
  if (/^[^\s@*]+$/.test(who)) return { kind: "id", name: parseUserId(who) };
  throw new Error(`${quote(who)} names nobody; give a user id, an email, @domain or *`);
}

export function includes(audience: Audience, user: User | undefined): boolean {
  switch (audience.kind) {
    case "anyone":
      return true;
    case "signed-in":
      return user !== undefined;
    case "id":
      return user?.id === audience.name;
    case "email":
      return user?.email === audience.name;
    case "domain":
      return user?.email?.endsWith(audience.name) ?? false;
  }
}
