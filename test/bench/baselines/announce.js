import { steerHeapGrowth } from "../../../dist/server/cli/heap.js";

/** Listens on a free loopback port, and prints the URL. */
export function announce(server) {
  // As Stowage does. Without it, luck decides between two speeds of a stream.
  steerHeapGrowth();
  server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
}
