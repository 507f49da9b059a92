import assert from "node:assert/strict";
import { ObjectNotFoundError, UnsupportedError } from "../../../core/index.js";
import { assertAttributes, assertBytes, assertRefused, failureOf } from "../assertions.js";
import { EVERY_ATTRIBUTE, MULTIPART_BYTES, noise, streamOf } from "../samples.js";
import type { Cases } from "../scene.js";

export const resumption: Cases = {
  async "an upload that gave its id resumes, and a client that gives none refuses one"({ client, container, allKeys }) {
    const bytes = noise(MULTIPART_BYTES);
    const broken = new Error("the source broke");
    async function* breaking(): AsyncGenerator<Uint8Array> {
      yield* streamOf(bytes.subarray(0, bytes.length / 2));
      throw broken;
    }
    const ids: string[] = [];
    const options = { ...EVERY_ATTRIBUTE, onUploadId: (id: string) => ids.push(id) };
    assert.equal(await failureOf(client.uploadObject(container, "key", breaking(), options)), broken);
    assert.deepEqual(await allKeys(), []);

    const [uploadId] = ids;
    const unknown = client.uploadObject(container, "key", bytes, { uploadId: "0".repeat(32) });
    await assertRefused(unknown, uploadId === undefined ? UnsupportedError : ObjectNotFoundError);
    if (uploadId === undefined) return;
    await client.uploadObject(container, "key", bytes, { uploadId });
    assertBytes(await client.downloadObject(container, "key"), bytes);
    assertAttributes(await client.statObject(container, "key"), EVERY_ATTRIBUTE);
  },
};
