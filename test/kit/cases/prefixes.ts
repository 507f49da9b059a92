import assert from "node:assert/strict";
import { InvalidArgumentError, PreconditionFailedError } from "../../../core/index.js";
import { assertRefused } from "../assertions.js";
import { type Cases, unlessUnsupported } from "../scene.js";

const TREE = ["logs", "logs-old/1", "logs/", "logs/1", "logs/deep/2", "logs0"];

export const prefixes: Cases = {
  async "deletePrefix deletes what starts with the prefix, and counts it"({ client, container, fill, allKeys }) {
    await fill(TREE);
    assert.equal(await client.deletePrefix(container, "logs/"), 3);
    assert.equal(await client.deletePrefix(container, "logs/"), 0);
    assert.deepEqual(await allKeys(), ["logs", "logs-old/1", "logs0"]);
  },

  async "a prefix that was left out does not mean everything"({ client, container, fill, allKeys }) {
    await fill(["key"]);
    await assertRefused(client.deletePrefix(container, undefined as never), InvalidArgumentError);
    assert.deepEqual(await allKeys(), ["key"]);
  },

  async "movePrefix keeps the rest of each key, and counts the objects"({ client, container, fill, text, allKeys }) {
    await fill(TREE);
    assert.equal(await client.movePrefix(container, "logs/", container, "z $&/"), 3);
    assert.deepEqual(await allKeys(), ["logs", "logs-old/1", "logs0", "z $&/", "z $&/1", "z $&/deep/2"]);
    assert.equal(await text("z $&/deep/2"), "logs/deep/2");
  },

  async "movePrefix can empty one container into another"({ client, container, newContainer, fill, allKeys }) {
    const other = await newContainer();
    await fill(TREE);
    assert.equal(await client.movePrefix(container, "", other, ""), TREE.length);
    assert.deepEqual([await allKeys(), await allKeys(other)], [[], TREE]);
  },

  async "a move between overlapping prefixes is refused"({ client, container, fill, allKeys }) {
    await fill(TREE);
    for (const to of ["logs/", "logs/deep/", "log", ""]) {
      await assertRefused(client.movePrefix(container, "logs/", container, to), InvalidArgumentError, /overlap/);
    }
    assert.deepEqual(await allKeys(), TREE);
  },

  async "movePrefix makes no key that the rules refuse"({ client, container, fill, allKeys }) {
    await fill(["a/x.", "b/age/x"]);
    await assertRefused(client.movePrefix(container, "a/x", container, "c/"), InvalidArgumentError, /segment/);
    await assertRefused(client.movePrefix(container, "b/", container, ".stow"), InvalidArgumentError, /reserved/);
    await assertRefused(client.movePrefix(container, "b/", container, "k".repeat(1020)), InvalidArgumentError, /1024/);
    assert.deepEqual(await allKeys(), ["a/x.", "b/age/x"]);
  },

  "movePrefix with ifAbsent stops at a taken key, and loses nothing": unlessUnsupported(async (scene) => {
    const { client, container, text } = scene;
    await scene.fill(["a/1", "a/2", "b/2"]);
    const move = client.movePrefix(container, "a/", container, "b/", { ifAbsent: true });
    await assertRefused(move, PreconditionFailedError);
    assert.deepEqual([await text("a/2"), await text("b/2")], ["a/2", "b/2"]);
    assert.equal(await text("a/1").catch(() => text("b/1")), "a/1");
  }),
};
