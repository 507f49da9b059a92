import type { Body, CallOptions, ObjectInfo } from "./backend.js";
import type { Change, ChangeFeed } from "./changes.js";
import { KeyTurns, type Turn } from "./key-turns.js";
import { type ObjectPath, RESERVED_PREFIX } from "./path.js";
import { findObject, type Store } from "./store.js";
import { untilAborted } from "./until-aborted.js";

export interface WatchedStore extends Store, Pick<ChangeFeed, "watch"> {
  /** Has `commit` put an object at `path` by another way than `write`, such as from parts. To a wrapper it is a write. */
  land(path: ObjectPath, size: number, commit: () => Promise<ObjectInfo>): Promise<ObjectInfo>;
}

/**
 * Publishes each change before it is acknowledged.
 * Calls on one key take turns from their commit to their publication, so that the two come in the same order.
 */
export function withChanges(store: Store, feed: ChangeFeed): WatchedStore {
  const turns = new KeyTurns();

  async function publish(changes: readonly Change[]): Promise<void> {
    const visible = changes.filter(({ objectKey }) => !objectKey.startsWith(RESERVED_PREFIX));
    if (visible.length > 0) await feed.publish(visible);
  }

  async function inTurn<T>(
    paths: readonly ObjectPath[],
    { signal }: CallOptions,
    commit: () => Promise<T>,
    changesOf: (result: T) => readonly Change[] | Promise<readonly Change[]>,
  ): Promise<T> {
    const turn = feed.active ? turns.take(paths) : undefined;
    try {
      if (turn) await untilAborted(turn.ready, signal);
      const result = await commit();
      if (feed.active) await publish(await changesOf(result));
      return result;
    } finally {
      turn?.done();
    }
  }

  /** A backend commits only after the body's end, so a stream's turn can wait until then: a slow upload holds up nobody. */
  async function writeStream(
    path: ObjectPath,
    body: AsyncIterable<Uint8Array>,
    commit: (body: Body) => Promise<ObjectInfo>,
    { signal }: CallOptions,
  ): Promise<ObjectInfo> {
    let turn: Turn | undefined;
    let settled = false;
    async function* thenWait(): AsyncGenerator<Uint8Array> {
      yield* body;
      if (settled) return;
      turn = turns.take([path]);
      await untilAborted(turn.ready, signal);
    }
    try {
      const info = await commit(thenWait());
      await publish(written(info));
      return info;
    } finally {
      settled = true;
      turn?.done();
    }
  }

  return {
    ...store,
    watch: (containerName, request) => feed.watch(containerName, request),
    land: (path, _size, commit) => inTurn([path], {}, commit, written),

    write(path, body, request) {
      const commit = (bytes: Body): Promise<ObjectInfo> => store.write(path, bytes, request);
      if (feed.active && !(body instanceof Uint8Array)) return writeStream(path, body, commit, request);
      return inTurn([path], request, () => commit(body), written);
    },

    delete: (path, options) =>
      inTurn(
        [path],
        options,
        () => store.delete(path, options),
        (existed) => (existed ? [deleted(path)] : []),
      ),

    deleteMany(containerName, objectKeys, options) {
      const paths = objectKeys.map((objectKey) => ({ containerName, objectKey }));
      return inTurn(
        paths,
        options,
        () => store.deleteMany(containerName, objectKeys, options),
        () => paths.map(deleted),
      );
    },

    copy: (source, destination, request) =>
      inTurn([destination], request, () => store.copy(source, destination, request), written),

    move: (source, destination, request) =>
      inTurn(
        [source, destination],
        request,
        () => store.move(source, destination, request),
        async (info) => {
          // A move spares a source that another process has written meanwhile.
          const spared = await findObject(store, source, {}).catch(() => undefined);
          return spared ? written(info) : [...written(info), deleted(source)];
        },
      ),

    async close() {
      await feed.close();
      await store.close();
    },
  };
}

function written({ containerName, objectKey, etag }: ObjectInfo): Change[] {
  return [{ kind: "written", containerName, objectKey, etag }];
}

function deleted({ containerName, objectKey }: ObjectPath): Change {
  return { kind: "deleted", containerName, objectKey };
}
