import type { Store } from "../../core/store.js";
import { quote } from "../../core/text.js";
import { isIn } from "./grant.js";
import { listGranted } from "./granted-listing.js";
import type { Guard } from "./guard.js";
import { listablePrefixes } from "./permissions.js";

/**
 * The store as one caller may use it: the only place where grants meet objects, under every protocol.
 * It spreads nothing, so a method added to `Store` does not compile until it is guarded here.
 */
export function withAccess(store: Store, guard: Guard): Store {
  return {
    write(path, body, request) {
      guard.require("write", path);
      return store.write(path, body, request);
    },

    read(path, request) {
      guard.require("read", path);
      return store.read(path, request);
    },

    stat(path, options) {
      guard.require("read", path);
      return store.stat(path, options);
    },

    delete(path, options) {
      guard.require("delete", path);
      return store.delete(path, options);
    },

    deleteMany(containerName, objectKeys, options) {
      for (const objectKey of objectKeys) guard.require("delete", { containerName, objectKey });
      return store.deleteMany(containerName, objectKeys, options);
    },

    copy(source, destination, request) {
      guard.require("read", source);
      guard.require("write", destination);
      return store.copy(source, destination, request);
    },

    move(source, destination, request) {
      guard.require("read", source);
      guard.require("delete", source);
      guard.require("write", destination);
      return store.move(source, destination, request);
    },

    list(containerName, request) {
      const inside = listablePrefixes(guard.permissions, containerName).filter(
        (prefix) => prefix !== request.prefix && prefix.startsWith(request.prefix),
      );
      if (inside.length > 0) return listGranted(store, containerName, request, inside);
      guard.require("list", { containerName, objectKey: request.prefix });
      return store.list(containerName, request);
    },

    async listContainers(options) {
      guard.requireUser();
      const containers = await store.listContainers(options);
      return containers.filter(({ containerName }) =>
        guard.permissions.grants.some((grant) => isIn(grant, containerName)),
      );
    },

    createContainer(containerName, options) {
      guard.requireAdmin({ action: "create-container", containerName }, `create the container ${quote(containerName)}`);
      return store.createContainer(containerName, options);
    },

    deleteContainer(containerName, options) {
      guard.requireAdmin({ action: "delete-container", containerName }, `delete the container ${quote(containerName)}`);
      return store.deleteContainer(containerName, options);
    },

    // The store is the server's, and outlives the caller.
    async close() {},
  };
}
