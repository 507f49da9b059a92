// REST on the local store, against serving files and against tus.
import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { duel, fill, sizesOf, withBaseline, withFolder, withGuardedStowage, writeRandomFile } from "./harness/duel.js";
import { keyOf, largeHttp, SMALL, smallHttp } from "./harness/loads.js";

const tusHeaders = (size) => ({
  "tus-resumable": "1.0.0",
  "upload-length": size,
  "content-type": "application/offset+octet-stream",
});

export function run(options) {
  const sizes = sizesOf(options);
  const { keys, seconds, large: size } = sizes;
  return withFolder(async (folder) => {
    const file = await writeRandomFile(join(folder, "large"), size);
    for (let index = 0; index < keys; index++) writeFileSync(join(folder, keyOf(index)), randomBytes(SMALL));
    mkdirSync(join(folder, "tus"));

    return withGuardedStowage({ STORAGE_BACKEND: "local" }, async ({ pid, objects, headers, client, container }) => {
      await fill(client, container, keys);
      const against = (name, path, row, ours, theirs) =>
        withBaseline(name, [path], (baseline) =>
          duel(
            row,
            [
              { pid, load: ours },
              { pid: baseline.pid, load: () => theirs(baseline.url) },
            ],
            sizes,
          ),
        );
      return [
        await against(
          "files",
          folder,
          { Work: "4 KiB read, REST, local", Baseline: "`readFile`", target: 1.5 },
          () => smallHttp(objects, { keys, headers, seconds }),
          (url) => smallHttp(`${url}/`, { keys, seconds }),
        ),
        await against(
          "tus",
          join(folder, "tus"),
          { Work: "4 KiB durable write, REST, local", Baseline: "tus", target: 3 },
          () => smallHttp(objects, { method: "PUT", keys, headers, seconds }),
          (url) => smallHttp(`${url}/files`, { method: "POST", keys: 0, headers: tusHeaders(SMALL), seconds }),
        ),
        await against(
          "tus",
          join(folder, "tus"),
          { Work: "512 MiB durable upload, REST, local", Baseline: "tus", target: 1.2 },
          () => largeHttp(`${objects}large`, { method: "PUT", file, size, headers }),
          (url) => largeHttp(`${url}/files`, { method: "POST", file, size, headers: tusHeaders(size) }),
        ),
        await against(
          "files",
          folder,
          { Work: "512 MiB download, REST, local", Baseline: "1 MiB reads", target: 0.8 },
          () => largeHttp(`${objects}large`, { size, headers }),
          (url) => largeHttp(`${url}/large`, { size }),
        ),
      ];
    });
  });
}
