// A backend as a user would write it: only the required methods, and only what the package exports.
import { randomUUID } from "node:crypto";
import {
  type Backend,
  ContainerNotFoundError,
  ObjectNotFoundError,
  PreconditionFailedError,
  RangeNotSatisfiableError,
} from "stowage";

export class MapBackend implements Backend {
  #containers = new Map();

  async write(path, body, { attributes, condition, signal }) {
    const chunks = [];
    for await (const chunk of body instanceof Uint8Array ? [body] : body) chunks.push(Buffer.from(chunk));
    signal?.throwIfAborted();
    // No `await` from here on, so that the condition and the commit are one step.
    const objects = this.#objectsOf(path.containerName);
    if (condition.kind !== "always" && objects.get(path.objectKey)?.info.etag !== condition.etag) {
      throw new PreconditionFailedError(`the condition on ${path.objectKey} does not hold`);
    }
    const bytes = Buffer.concat(chunks);
    const info = { ...path, ...attributes, size: bytes.length, etag: randomUUID(), updateTime: new Date() };
    objects.set(path.objectKey, { info, bytes });
    return structuredClone(info);
  }

  async read(path, { range }) {
    const { info, bytes } = this.#objectAt(path);
    const start = range?.suffix ? Math.max(0, bytes.length - range.suffix) : (range?.offset ?? 0);
    if (range && start >= bytes.length) throw new RangeNotSatisfiableError(`the object has ${bytes.length} bytes`);
    return { info: structuredClone(info), body: bytes.subarray(start).subarray(0, range?.length) };
  }

  async stat(path) {
    return structuredClone(this.#objectAt(path).info);
  }

  async delete({ containerName, objectKey }) {
    return this.#objectsOf(containerName).delete(objectKey);
  }

  async list(containerName, { prefix, delimiter, startAfter, pageSize }) {
    const entries = new Map();
    for (const [key, { info }] of this.#objectsOf(containerName)) {
      if (!key.startsWith(prefix)) continue;
      const cut = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
      if (cut < 0) entries.set(key, info);
      else entries.set(key.slice(0, cut + delimiter.length), undefined);
    }
    const names = [...entries.keys()].filter((name) => this.compare(name, startAfter) > 0).sort(this.compare);
    const page = names.slice(0, pageSize);
    return {
      objects: page.flatMap((name) => entries.get(name) ?? []),
      prefixes: page.filter((name) => !entries.get(name)),
      truncated: names.length > pageSize,
    };
  }

  async createContainer(containerName) {
    if (this.#containers.has(containerName)) return;
    this.#containers.set(containerName, { objects: new Map(), createTime: new Date() });
  }

  async listContainers() {
    return [...this.#containers.keys()]
      .sort()
      .map((containerName) => ({ containerName, createTime: this.#containers.get(containerName).createTime }));
  }

  async deleteContainer(containerName) {
    if (this.#objectsOf(containerName).size > 0) {
      throw new PreconditionFailedError(`${containerName} is not empty`, { reason: "CONTAINER_NOT_EMPTY" });
    }
    this.#containers.delete(containerName);
  }

  compare(left, right) {
    return Buffer.compare(Buffer.from(left), Buffer.from(right));
  }

  #objectsOf(containerName) {
    const container = this.#containers.get(containerName);
    if (!container) throw new ContainerNotFoundError(`there is no container ${containerName}`);
    return container.objects;
  }

  #objectAt({ containerName, objectKey }) {
    const object = this.#objectsOf(containerName).get(objectKey);
    if (!object) throw new ObjectNotFoundError(`there is no object ${objectKey}`);
    return object;
  }
}
