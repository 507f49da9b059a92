import assert from "node:assert/strict";
import { ContainerNotFoundError, InvalidArgumentError, PreconditionFailedError } from "../../../core/index.js";
import { assertRefused } from "../assertions.js";
import { noise, streamOf } from "../samples.js";
import type { Cases } from "../scene.js";

const BAD_NAMES = ["", "ab", "a".repeat(64), "Upper", "a_b", "-ab", "ab-", "a..b", "a/b", "10.0.0.1", "abc\n", "été"];

export const containers: Cases = {
  async "a container is listed, in order of name, from its creation until its deletion"({ client, unusedName }) {
    const made = [unusedName(), unusedName(".with.dots"), unusedName("x".repeat(43))];
    for (const name of made) await client.createContainer(name);
    const listed = await client.listContainers();
    const names = listed.map(({ containerName }) => containerName);
    assert.deepEqual(names, names.toSorted());
    for (const name of made) {
      const createTime = listed.find(({ containerName }) => containerName === name)?.createTime;
      assert.ok(createTime instanceof Date && createTime.getTime() > 0, `${name} is not listed with its time`);
      await client.deleteContainer(name);
    }
    assert.ok((await client.listContainers()).every(({ containerName }) => !made.includes(containerName)));
  },

  async "creating a container again keeps its objects"({ client, container, fill, text }) {
    await fill(["kept"]);
    await client.createContainer(container);
    assert.equal(await text("kept"), "kept");
  },

  async "only an empty container can be deleted"({ client, container, fill, text }) {
    await fill(["kept"]);
    const error = await assertRefused(client.deleteContainer(container), PreconditionFailedError);
    assert.equal(error.reason, "CONTAINER_NOT_EMPTY");
    assert.equal(await text("kept"), "kept");
    await client.deleteObject(container, "kept");
    await client.deleteContainer(container);
    await assertRefused(client.uploadObject(container, "late", "x"), ContainerNotFoundError);
  },

  async "the same key in two containers is two objects"({ client, container, newContainer, text, allKeys }) {
    const other = await newContainer();
    await client.uploadObject(container, "key", "here");
    await client.uploadObject(other, "key", "there");
    assert.equal(await text("key"), "here");
    await client.deleteObject(container, "key");
    assert.deepEqual(await allKeys(), []);
    assert.equal(await text("key", other), "there");
  },

  async "every call on a missing container says so, and none creates it"(scene) {
    const { client, container, allKeys } = scene;
    const missing = scene.unusedName();
    await scene.fill(["key"]);
    const calls = [
      () => client.uploadObject(missing, "key", "x"),
      () => client.uploadObject(missing, "key", streamOf(noise(300_000))),
      () => client.uploadUnique(missing, "key", "x"),
      () => client.downloadObject(missing, "key"),
      () => client.openObject(missing, "key"),
      () => client.statObject(missing, "key"),
      () => client.objectExists(missing, "key"),
      () => client.deleteObject(missing, "key"),
      () => client.deleteObjects(missing, ["key"]),
      () => client.deletePrefix(missing, ""),
      () => client.listPage(missing),
      () => allKeys(missing),
      () => client.copyObject(missing, "key", container, "to"),
      () => client.copyObject(container, "key", missing, "to"),
      () => client.moveObject(missing, "key", container, "to"),
      () => client.moveObject(container, "key", missing, "to"),
      () => client.movePrefix(container, "", missing, ""),
      () => client.deleteContainer(missing),
    ];
    for (const call of calls) await assertRefused(call(), ContainerNotFoundError);
    assert.deepEqual(await allKeys(), ["key"]);
  },

  async "a name that S3 would refuse is refused"({ client }) {
    for (const name of BAD_NAMES) {
      const error = await assertRefused(client.createContainer(name), InvalidArgumentError, /container name/);
      assert.equal(error.field, "container_name");
      await assertRefused(client.uploadObject(name, "key", "x"), InvalidArgumentError);
    }
  },
};
