import { downloadZip } from "client-zip";
import type { Client } from "../../../core/client.js";
import { nameOf, type Target } from "./entry.js";

/** Time for the browser to start saving an archive. */
const KEEP_ARCHIVE_MS = 60_000;

/** A file goes straight to the browser's downloads. A folder is packed into a zip first. */
export async function download(client: Client, target: Target, signal: AbortSignal): Promise<void> {
  if (target.object) {
    const { url } = await client.signedUrl(target.container, target.key, { download: true, signal });
    return save(url, "");
  }
  const url = URL.createObjectURL(await downloadZip(filesIn(client, target, signal)).blob());
  save(url, `${nameOf(target) || "folder"}.zip`);
  setTimeout(() => URL.revokeObjectURL(url), KEEP_ARCHIVE_MS);
}

async function* filesIn(
  client: Client,
  { container, key: prefix }: Target,
  signal: AbortSignal,
): AsyncGenerator<{ name: string; lastModified: Date; input: ReadableStream<Uint8Array> }> {
  for await (const key of client.listObjects(container, { prefix, signal })) {
    const opened = await client.openObject(container, key, { signal });
    if (key.endsWith("/") && opened.info.size === 0) {
      opened.cancel();
      continue;
    }
    // Some programs that unpack would read a backslash, a drive or a leading slash as a way out of their folder.
    const name = key.slice(prefix.length).replace(/[\\:]|^\/|\/$|^$/g, "_");
    yield { name, lastModified: opened.info.updateTime, input: opened.body };
  }
}

function save(url: string, name: string): void {
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
}
