// Debian's redis-server on loopback, and a line to it that can be cut.

import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { freePort, listenOnLoopback } from "./ports.js";
import { findProgram } from "./services.js";

/** It wants a password, and keeps nothing over a restart unless it is told to `SAVE`. */
export async function startRedis() {
  const folder = mkdtempSync(join(tmpdir(), "stowage-redis-"));
  const password = randomBytes(12).toString("hex");
  const port = await freePort();
  let child, closed;
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);

  const redis = {
    url: `redis://:${password}@127.0.0.1:${port}`,
    password,
    async start() {
      const flags = ["--bind", "127.0.0.1", "--port", `${port}`, "--requirepass", password, "--save", ""];
      child = spawn(findProgram("redis-server"), flags, { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
      closed = once(child, "close");
      let output = "";
      await new Promise((resolve, reject) => {
        child.stdout.on("data", (chunk) => {
          output += chunk;
          if (output.includes("Ready to accept connections")) resolve();
        });
        closed.then(() => reject(new Error(`redis-server did not start:\n${output}`)));
      });
    },
    async kill() {
      kill();
      await closed;
    },
    stall: () => child.kill("SIGSTOP"),
    resume: () => child.kill("SIGCONT"),
    async command(...words) {
      const client = new Redis(redis.url);
      return client.call(...words).finally(() => client.disconnect());
    },
    async stop() {
      await redis.kill();
      process.off("exit", kill);
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await redis.start();
  return redis;
}

/** A TCP proxy to `target`. Its `url` is the target's with another port. */
export async function startLine(target) {
  const url = new URL(target);
  const targetPort = Number(url.port);
  const sockets = new Set();
  let isCut = false;
  const server = createServer((near) => {
    if (isCut) return near.resetAndDestroy();
    const far = connect(targetPort, "127.0.0.1");
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on("error", () => {}).pipe(to);
      from.on("close", () => sockets.delete(from) && to.destroy());
    }
  });
  await listenOnLoopback(server);
  url.port = server.address().port;
  const line = {
    url: url.href,
    cut() {
      isCut = true;
      for (const socket of sockets) socket.destroy();
    },
    mend() {
      isCut = false;
    },
    close() {
      line.cut();
      server.close();
    },
  };
  return line;
}
