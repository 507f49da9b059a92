import { MemoryStorageClient } from "stowage/memory";
import { conformanceSuite } from "./suite.js";

conformanceSuite(() => ({ client: new MemoryStorageClient() }));
