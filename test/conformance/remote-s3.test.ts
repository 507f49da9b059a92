import { S3CloudStorageClient } from "stowage/s3";
import { describe } from "vitest";
import { randomId } from "../../core/random-id.js";
import { has } from "../support/services.js";
import { openRemote } from "./remote.js";
import { conformanceSuite } from "./suite.js";

describe.skipIf(!has("ceph"))("by gRPC, on Ceph", () => {
  conformanceSuite(async () => {
    const direct = new S3CloudStorageClient();
    const home = `home-${randomId()}`;
    await direct.createContainer(home);
    const store = Object.entries(process.env).filter(([name]) => /^(AWS|S3)_/.test(name));
    const settings = { ...Object.fromEntries(store), STORAGE_BACKEND: "s3", AWS_S3_BUCKET: home, S3_BUCKET: home };
    const remote = await openRemote("grpc", settings);
    async function close() {
      await remote.close();
      await direct.deleteContainer(home);
      await direct.close();
    }
    return { client: remote.client, close };
  });
});
