// Prints a port that is free on loopback, and whose successor is too: Ceph needs both.
import { once } from "node:events";
import { createServer } from "node:net";

// Below the range that the kernel hands out, so that no connection takes one before Ceph does.
const FIRST_PORT = 17_480;
const LAST_PORT = 17_680;

async function isFree(port) {
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch {
    return false;
  }
  await once(server.close(), "close");
  return true;
}

let port = FIRST_PORT;
while (!((await isFree(port)) && (await isFree(port + 1)))) {
  port += 2;
  if (port > LAST_PORT) throw new Error(`no two free ports from ${FIRST_PORT} to ${LAST_PORT}`);
}
process.stdout.write(`${port}\n`);
