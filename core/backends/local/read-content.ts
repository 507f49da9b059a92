import type { FileHandle } from "node:fs/promises";
import { crc32c } from "@node-rs/crc32";
import { MIB } from "../../limits.js";
import type { ObjectPath } from "../../path.js";
import type { Extent } from "../../range.js";
import { damaged, throwDiskFailure } from "./faults.js";
import type { Content } from "./queries.js";

/** Node's default of 64 KiB reads a third as fast. */
const READ_BYTES = MIB;

const WRONG_CHECKSUM = "its bytes do not match their checksum";

export function readInline(path: ObjectPath, bytes: Uint8Array, content: Content, extent: Extent): Uint8Array {
  if (crc32c(bytes) !== content.crc32c) throw damaged(path, WRONG_CHECKSUM);
  return extent.length === bytes.length ? bytes : bytes.subarray(extent.offset, extent.offset + extent.length);
}

/** A read of the whole blob gives its last chunk only if the checksum matches, so that damage never looks complete. */
export async function* readBlob(
  path: ObjectPath,
  handle: FileHandle,
  content: Content,
  { offset, length }: Extent,
): AsyncGenerator<Uint8Array> {
  const end = offset + length;
  const readAt = async (position: number): Promise<Uint8Array> => {
    const size = Math.min(READ_BYTES, end - position);
    const chunk = new Uint8Array(Buffer.allocUnsafeSlow(size).buffer);
    const { bytesRead } = await handle.read(chunk, 0, size, position).catch(throwDiskFailure);
    if (bytesRead === 0) throw damaged(path, "its file is cut short");
    return bytesRead === size ? chunk : chunk.slice(0, bytesRead);
  };
  let checksum = 0;
  let ahead: Promise<Uint8Array> | undefined;
  for (let position = offset; position < end; ) {
    const chunk = await (ahead ?? readAt(position));
    position += chunk.length;
    ahead = position < end ? readAt(position) : undefined;
    // A reader that stops here never awaits it.
    ahead?.catch(() => {});
    if (length === content.size) {
      checksum = crc32c(chunk, checksum);
      if (position === end && checksum !== content.crc32c) throw damaged(path, WRONG_CHECKSUM);
    }
    yield chunk;
  }
}
