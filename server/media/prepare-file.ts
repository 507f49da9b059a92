import { availableParallelism } from "node:os";
import type { Body } from "../../core/backend.js";
import { collect, concat } from "../../core/body.js";
import { type FileType, HEAD_BYTES, requireType } from "./file-types.js";
import type { MediaPolicy } from "./policy.js";
import { processImage } from "./process-image.js";
import { Turns } from "./turns.js";

/** A file that has passed its policy, as it is to be stored. */
export interface PreparedFile {
  readonly type: FileType;
  readonly body: Body;
  readonly size: number;
}

/**
 * For the whole process. Each image takes one of libuv's four threads, which disks and DNS need too, and a core,
 * of which the event loop keeps one. Each that waits may hold its bytes.
 */
const imageTurns = new Turns({ atOnce: availableParallelism() > 2 ? 2 : 1, maxWaiting: 64 });

/** Reads `body` once, so the bytes that are checked are the bytes that are stored. Only an image is ever held whole. */
export async function prepareFile(
  { types, image }: MediaPolicy,
  file: { readonly body: Body; readonly size: number },
  signal: AbortSignal,
): Promise<PreparedFile> {
  const { head, body } = await peek(file.body);
  const type = await requireType(head, types);
  if (!image) return { type, body, size: file.size };
  const processed = await imageTurns.take(signal, async () =>
    processImage(body instanceof Uint8Array ? body : await collect(body), type, image),
  );
  return { type, body: processed, size: processed.length };
}

/** The start of a body, and the body from its first byte. */
async function peek(body: Body): Promise<{ head: Uint8Array; body: Body }> {
  if (body instanceof Uint8Array) return { head: body.subarray(0, HEAD_BYTES), body };
  const rest = body[Symbol.asyncIterator]();
  const chunks: Uint8Array[] = [];
  for (let size = 0; size < HEAD_BYTES; ) {
    const next = await rest.next();
    if (next.done) return peek(concat(chunks));
    chunks.push(new Uint8Array(next.value));
    size += next.value.length;
  }
  const start = concat(chunks);
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield start;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return { head: start.subarray(0, HEAD_BYTES), body: whole() };
}
