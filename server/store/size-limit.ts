import { LimitExceededError } from "../../core/errors.js";
import type { Store } from "../../core/store.js";

/** Refuses an object of more than `limit` bytes: at once if its size is known, or else when it gets there. */
export function withSizeLimit(store: Store, limit: number): Store {
  function check(size: number): void {
    if (size > limit)
      throw new LimitExceededError(`the object is larger than the limit of ${limit} bytes (MAX_OBJECT_SIZE)`);
  }

  return {
    ...store,
    async write(path, body, request) {
      if (body instanceof Uint8Array || request.contentLength !== undefined) {
        check(request.contentLength ?? (body as Uint8Array).length);
        return store.write(path, body, request);
      }
      let size = 0;
      const counted = async function* (): AsyncGenerator<Uint8Array> {
        for await (const chunk of body) {
          size += chunk.length;
          check(size);
          yield chunk;
        }
      };
      // A backend may report its body's failure in words of its own.
      return store.write(path, counted(), request).finally(() => check(size));
    },
  };
}
