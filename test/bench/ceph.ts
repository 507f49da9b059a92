// REST over S3, against the AWS SDK on the same store.
import assert from "node:assert/strict";
import { join } from "node:path";
import { send } from "../support/http.js";
import { duel, fill, sizesOf, withBaseline, withFolder, withGuardedStowage, writeRandomFile } from "./harness/duel.js";
import { largeHttp, smallHttp } from "./harness/loads.js";
import { availableStores } from "./harness/stowage.js";

export function run(options) {
  const settings = new Map(availableStores()).get("Ceph");
  if (!settings) return [{ Work: "left out" }];
  const sizes = sizesOf(options);
  const { keys, seconds, large: size } = sizes;

  async function bySdk(url, path) {
    const start = performance.now();
    assert.equal(Number((await send(url, { path })).text), size);
    return { amount: size, seconds: (performance.now() - start) / 1000 };
  }

  return withFolder((folder) =>
    withGuardedStowage(settings, async ({ pid, objects, headers, client, container }) => {
      const file = await writeRandomFile(join(folder, "large"), size);
      const against = (row, ours, theirs, rounds = sizes) =>
        withBaseline("sdk", [container, file], (baseline) =>
          duel(
            row,
            [
              { pid, load: ours },
              { pid: baseline.pid, load: () => theirs(baseline.url) },
            ],
            rounds,
          ),
        );
      const small = (Work, method) =>
        against(
          { Work, Baseline: "SDK proxy", target: 1 },
          () => smallHttp(objects, { method, keys, headers, seconds }),
          (url) => smallHttp(`${url}/proxy/`, { method, keys, seconds }),
          // At these rates, V8 takes ten seconds to optimise either side.
          { ...sizes, warmUpRounds: sizes.warmUpRounds * 3 },
        );
      try {
        await fill(client, container, keys);
        return [
          await small("4 KiB read, REST, Ceph", "GET"),
          await small("4 KiB write, REST, Ceph", "PUT"),
          await against(
            { Work: "512 MiB upload, REST, Ceph", Baseline: "`lib-storage`", target: 0.8 },
            () => largeHttp(`${objects}large`, { method: "PUT", file, size, headers }),
            (url) => bySdk(url, "/up"),
          ),
          await against(
            { Work: "512 MiB download, REST, Ceph", Baseline: "SDK", target: 0.8 },
            () => largeHttp(`${objects}large`, { size, headers }),
            (url) => bySdk(url, "/down"),
          ),
        ];
      } finally {
        await client.deleteObject(container, "large");
      }
    }),
  );
}
