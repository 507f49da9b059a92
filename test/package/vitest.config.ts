import { defineConfig } from "vitest/config";
import { forEachFile, forTheRun } from "../../vitest.config.js";

/** Long enough to install every dependency with a cold cache. */
const INSTALL_TIMEOUT_MS = 600_000;

export default defineConfig({
  test: {
    ...forTheRun,
    ...forEachFile,
    include: ["test/package/*.test.ts"],
    exclude: [],
    testTimeout: INSTALL_TIMEOUT_MS,
    hookTimeout: INSTALL_TIMEOUT_MS,
  },
});
