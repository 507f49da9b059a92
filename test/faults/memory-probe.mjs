// Preloaded into the server with --expose-gc. On SIGUSR2 it adds a line to the file "memory" in its folder.
import { appendFileSync } from "node:fs";

process.on("SIGUSR2", () => {
  const resident = process.memoryUsage.rss();
  globalThis.gc();
  // Buffers are freed a turn after the objects that held them.
  setImmediate(() => {
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    appendFileSync("memory", `${JSON.stringify({ resident, live: heapUsed + external })}\n`);
  });
});
