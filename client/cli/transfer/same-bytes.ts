import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import type { Local, Remote } from "../location.js";
import type { Session } from "../session.js";

const MD5 = /^[0-9a-f]{32}$/;

/** Whether a file holds the bytes of this version of an object of its size. It reads up to the first difference. */
export async function holdSameBytes(session: Session, file: Local, object: Remote, etag: string): Promise<boolean> {
  // S3's etag is often the MD5, which spares the download. One that differs proves nothing.
  if (MD5.test(etag) && (await md5Of(file, session.signal)) === etag) return true;
  const handle = await open(file.path);
  try {
    const opened = await session.call((client, options) =>
      client.openObject(object.container, object.key, { ...options, ifMatch: etag }),
    );
    for await (const chunk of opened) {
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(chunk.length), 0, chunk.length);
      if (bytesRead !== chunk.length || !buffer.equals(chunk)) return false;
    }
    return true;
  } finally {
    await handle.close();
  }
}

async function md5Of({ path }: Local, signal: AbortSignal): Promise<string> {
  const hash = createHash("md5");
  for await (const chunk of createReadStream(path)) {
    signal.throwIfAborted();
    hash.update(chunk as Buffer);
  }
  return hash.digest("hex");
}
