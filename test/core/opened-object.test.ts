import { getEventListeners } from "node:events";
import { Client, PreconditionFailedError, StorageOperationFailedError } from "stowage";
import { expect, test, vi } from "vitest";
import { MemoryBackend } from "../../core/backends/memory/memory-backend.js";
import { noise, streamOf } from "../kit/samples.js";

/** A store that says an object has four bytes, and sends `body`. */
function storeSending(body = streamOf(noise(4), 1)) {
  const release = vi.fn();
  const read = async (path) => ({ info: { ...path, size: 4, etag: "1" }, body, release });
  const client = new Client(Object.assign(new MemoryBackend(), { read }));
  return { open: (options) => client.openObject("box", "key", options), release };
}

test.each([
  ["read to its end", (opened) => opened.bytes()],
  ["cancelled twice", (opened) => [opened.cancel(), opened.cancel()]],
  ["cancelled through its stream", (opened) => opened.body.cancel()],
  ["aborted unread", (_, controller) => controller.abort()],
  [
    "left after one chunk",
    async (opened) => {
      for await (const _ of opened) break;
    },
  ],
])("an object that is %s is released once, and leaves no listener", async (_, use) => {
  const { open, release } = storeSending();
  const controller = new AbortController();
  await use(await open({ signal: controller.signal }), controller);
  expect(release).toHaveBeenCalledOnce();
  expect(getEventListeners(controller.signal, "abort")).toEqual([]);
});

test("an object that fails ifMatch is released", async () => {
  const { open, release } = storeSending();
  await expect(open({ ifMatch: "2" })).rejects.toThrow(PreconditionFailedError);
  expect(release).toHaveBeenCalledOnce();
});

test.each([3, 5])("a store that sends %i bytes of 4 gives an error, never a success", async (size) => {
  for (const body of [noise(size), streamOf(noise(size), 1)]) {
    await expect((await storeSending(body).open()).bytes()).rejects.toThrow(StorageOperationFailedError);
  }
});

test("a store that fails halfway fails the stream", async () => {
  const failure = new StorageOperationFailedError("the disk went away");
  async function* failing() {
    yield noise(2);
    throw failure;
  }
  const { open, release } = storeSending(failing());
  await expect((await open()).body.pipeTo(new WritableStream())).rejects.toBe(failure);
  expect(release).toHaveBeenCalledOnce();
});

test("after cancel, a reader gets an error and the released store is not asked again", async () => {
  const next = vi.fn(async () => ({ value: noise(1) }));
  const opened = await storeSending({ [Symbol.asyncIterator]: () => ({ next }) }).open();
  const reader = opened.body.getReader();
  await reader.read();
  opened.cancel();
  await expect(reader.read()).rejects.toThrow(/was cancelled/);
  expect(next).toHaveBeenCalledOnce();
});

test("an object can be read only once", async () => {
  const opened = await storeSending().open();
  await opened.bytes();
  await expect(opened.bytes()).rejects.toThrow(/read already/);
});
