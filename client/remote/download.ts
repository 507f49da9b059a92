import type { ReadRequest, ReadResult } from "../../core/backend.js";
import { InvalidArgumentError } from "../../core/errors.js";
import { describePath, type ObjectPath } from "../../core/path.js";
import { fromObjectMessage, toRangeMessage } from "../../core/wire/messages.js";
import type { ReadObjectResponse } from "../../gen/storage/v1/storage_pb.js";
import type { Call } from "./call.js";
import type { Channel } from "./channel.js";

type Receive = () => Promise<ReadObjectResponse | undefined>;

/** Resolves with the first message. The rest are fetched as the body is read, so a slow reader slows the server. */
export function download(channel: Channel, path: ObjectPath, { range, signal }: ReadRequest): Promise<ReadResult> {
  return channel.open({ idempotent: true, signal }, async (call) => {
    const stream = channel.storage.readObject({ ...path, range: toRangeMessage(range) }, call.options);
    const messages = stream[Symbol.asyncIterator]();
    const receive: Receive = async () => {
      call.awaitServer();
      const next = await messages.next();
      call.stopClock();
      if (next.done) return undefined;
      if (channel.platform.crc32c(next.value.data) !== next.value.crc32c) throw damaged(path);
      return next.value;
    };
    const first = await receive();
    return {
      info: fromObjectMessage(first?.object),
      body: bytesOf(first, receive, call),
      release: () => call.cancel(),
    };
  });
}

async function* bytesOf(
  first: ReadObjectResponse | undefined,
  receive: Receive,
  call: Call,
): AsyncGenerator<Uint8Array> {
  try {
    for (let message = first; message; message = await receive()) yield message.data;
  } catch (error) {
    throw call.explain(error);
  }
}

function damaged(path: ObjectPath): InvalidArgumentError {
  return new InvalidArgumentError(
    `the bytes of ${describePath(path)} were damaged on the way here: their CRC32C differs; read it again`,
    { reason: "CHECKSUM_MISMATCH" },
  );
}
