import { tuneMemory } from "../../../dist/server/cli/memory.js";

/** Listens on a free loopback port, and prints the URL. */
export function announce(server) {
  // As Stowage does. Without it, luck decides between two speeds of a stream, which differ by up to five times.
  tuneMemory();
  server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
}
