import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

/** Long enough to install every dependency with a cold cache. */
const INSTALL_TIMEOUT_MS = 600_000;

export default defineConfig({
  test: {
    ...base.test,
    include: ["test/package/*.test.ts"],
    exclude: [],
    testTimeout: INSTALL_TIMEOUT_MS,
    hookTimeout: INSTALL_TIMEOUT_MS,
  },
});
