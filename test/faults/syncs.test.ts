// A kill leaves the page cache whole, so only the order of system calls can show what a power cut would leave.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { KIB, MIB } from "../../core/limits.js";
import { bearer, send } from "../support/http.js";
import { PROGRAM } from "../support/server-process.js";
import { findProgram } from "../support/services.js";
import { blobFiles, pathOf, report, startServer } from "./trial.js";

const WRITES = /^p?writev?(64)?$/;
const SYNCS = /^f(data)?sync$/;
/** Shows all of an index page, to find the commit that holds a key. */
const SHOWN_BYTES = 4200;
const TRACED = "trace=openat,mkdir,mkdirat,write,writev,pwrite64,pwritev,fsync,fdatasync";

test.skipIf(!findProgram("strace"))("data, folders and index are synced before a write is answered", async () => {
  const strace = [findProgram("strace"), "-f", "--seccomp-bpf", "-y", "-s", `${SHOWN_BYTES}`, "-e", TRACED];
  const server = await startServer({ command: [...strace, "-o", "trace", process.execPath, PROGRAM, "serve"] });
  for (const [key, size] of Object.entries({ "large-object": 3 * MIB, "small-object": 4 * KIB })) {
    const request = { method: "PUT", path: pathOf(key), headers: bearer(server.token), body: Buffer.alloc(size, "x") };
    expect((await send(server.url, request)).status).toBe(201);
  }
  await server.kill("SIGTERM");

  const calls = parseTrace(readFileSync(join(server.folder, "trace"), "latin1"));
  const [file] = blobFiles(join(server.folder, "data")).map((path) => path.slice(path.lastIndexOf("/data/")));
  const log = "/data/stowage.db-wal";
  const writesTo = (path) => calls.filter((call) => WRITES.test(call.name) && call.path.endsWith(path));
  const making = (path) => calls.find((call) => /^(openat|mkdir)/.test(call.name) && call.text.includes(`${path}"`));
  const syncOf = (path, after) =>
    calls.find((call) => SYNCS.test(call.name) && call.path.endsWith(path) && call.start > after?.end);
  const commitOf = (key) => writesTo(log).find((call) => call.text.includes(key));
  const answers = calls.filter((call) => WRITES.test(call.name) && call.text.includes("HTTP/1.1 201"));

  const [commit, smallCommit] = [commitOf("large-object"), commitOf("small-object")];
  const shard = dirname(file);
  const orders = {
    "the file is synced before the index names it": [syncOf(file, writesTo(file).at(-1)), commit],
    "its folder is synced before the index names it": [syncOf(shard, making(file)), commit],
    "that folder's parent is synced before the index names it": [syncOf(dirname(shard), making(shard)), commit],
    "the index is synced before the large write's answer": [syncOf(log, commit), answers[0]],
    "the index, with the body, is synced before the small write's answer": [syncOf(log, smallCommit), answers[1]],
  };
  const figures = {};
  for (const [rule, [first, second]] of Object.entries(orders)) {
    expect(first?.end ?? Number.NaN, rule).toBeLessThan(second.start);
    figures[rule] = `${first.name} returned at line ${first.end}, ${second.name} began at line ${second.start}`;
  }
  report("System calls", figures);
});

/** The calls that succeeded, with the lines on which they began and returned. Other threads' calls come between. */
function parseTrace(trace) {
  const calls = [];
  const running = new Map();
  for (const [line, text] of trace.split("\n").entries()) {
    const [, thread, name, path = ""] = /^(\d+) +(?:(\w+)\((?:\d+<([^>]*)>)?|<\.\.\. )/.exec(text) ?? [];
    const call = name ? { name, path, text, start: line } : running.get(thread);
    if (text.endsWith("<unfinished ...>")) running.set(thread, call);
    else if (call && /\) += \d+(<.*>)?$/.test(text)) calls.push({ ...call, end: line });
  }
  return calls;
}
