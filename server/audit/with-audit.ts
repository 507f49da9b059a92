import type { CopyRequest, ObjectInfo } from "../../core/backend.js";
import type { ObjectPath } from "../../core/path.js";
import type { WatchedStore } from "../../core/with-changes.js";
import type { Guard } from "../access/guard.js";

/** Notes each change that one caller makes. */
export function withAudit(store: WatchedStore, guard: Guard): WatchedStore {
  function record(action: string, { containerName, objectKey }: Partial<ObjectPath>, detail?: string): void {
    guard.record({ action, containerName, objectKey, detail });
  }

  const relocating =
    (verb: "copy" | "move") =>
    async (source: ObjectPath, destination: ObjectPath, request: CopyRequest): Promise<ObjectInfo> => {
      const info = await store[verb](source, destination, request);
      record(verb, destination, `from ${source.containerName}/${source.objectKey}`);
      return info;
    };

  return {
    ...store,
    copy: relocating("copy"),
    move: relocating("move"),

    async write(path, body, request) {
      const info = await store.write(path, body, request);
      record("write", path);
      return info;
    },

    async land(path, size, commit) {
      const info = await store.land(path, size, commit);
      record("write", path);
      return info;
    },

    async signedUrl(path, request) {
      const link = await store.signedUrl(path, request);
      // What is done with a link that goes straight to the store is never seen here, so its making is.
      record("sign-url", path, `${request.method}, for ${request.expiresIn} s`);
      return link;
    },

    async delete(path, options) {
      const deleted = await store.delete(path, options);
      if (deleted) record("delete", path);
      return deleted;
    },

    async deleteMany(containerName, objectKeys, options) {
      let detail: string | undefined = "in a batch that failed, perhaps halfway";
      try {
        await store.deleteMany(containerName, objectKeys, options);
        detail = undefined;
      } finally {
        for (const objectKey of objectKeys) record("delete", { containerName, objectKey }, detail);
      }
    },

    async createContainer(containerName, options) {
      await store.createContainer(containerName, options);
      record("create-container", { containerName });
    },

    async deleteContainer(containerName, options) {
      await store.deleteContainer(containerName, options);
      record("delete-container", { containerName });
    },
  };
}
