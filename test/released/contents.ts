// What every store under stores/ holds. Those cannot change, so neither can this.
import { fileURLToPath } from "node:url";

export const STORES = fileURLToPath(new URL("stores", import.meta.url));
export const SECRETS = {
  adminToken: "fake-admin-token-of-the-sample-store",
  sessionSecret: "fake-session-secret-of-the-sample-store",
};
export const CONTAINERS = ["empty", "my-bucket", "reports"];
export const GRANT = { container: "reports", prefix: "2026/", allow: ["list", "read"] };

const attributes = {
  contentType: "text/csv; charset=utf-8",
  cacheControl: "max-age=60",
  contentEncoding: "identity",
  contentDisposition: 'attachment; filename="q3.csv"',
  metadata: { author_name: "Zoë" },
};
/** Too large for the index. */
const FILE = Buffer.from(Array.from({ length: 14_000 }, (_, line) => `${line}\n`).join(""));

/** In the order of a listing. */
export const OBJECTS = [
  { container: "my-bucket", key: "factures/été 🚀.txt", bytes: Buffer.from("inline") },
  { container: "my-bucket", key: "file", bytes: FILE, attributes },
  { container: "my-bucket", key: "file copy", bytes: FILE, attributes, copyOf: "file" },
  { container: "my-bucket", key: "pics/", bytes: Buffer.alloc(0) },
  { container: "reports", key: "2026/q3.csv", bytes: Buffer.from("sales,up\n"), attributes },
];
export const UNFINISHED = { container: "my-bucket", key: "unfinished", bytes: Buffer.from("the only part") };
