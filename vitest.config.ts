import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { configDefaults, defineConfig } from "vitest/config";

const { exports } = JSON.parse(readFileSync(new URL("package.json", import.meta.url), "utf8"));

/** Tests import the package by its public names, and get the source behind them. */
const alias = Object.entries(exports)
  .map(([entry, target]) => [entry, target.default ?? target])
  .filter(([, built]) => built.startsWith("./dist/"))
  .map(([entry, built]) => ({
    find: new RegExp(`^stowage${entry.slice(1)}$`),
    replacement: fileURLToPath(new URL(built.replace("./dist/", "").replace(/\.js$/, ".ts"), import.meta.url)),
  }));

export default defineConfig({
  resolve: { alias },
  test: {
    include: ["test/**/*.test.ts"],
    // These install from the registry, so they have a script of their own: npm run test:package.
    exclude: [...configDefaults.exclude, "test/package/**"],
    reporters: process.env.STOWAGE_REQUIRE_SERVICES ? ["default", "./.ci/forbid-skips.ts"] : ["default"],
    globalSetup: "test/support/announce-services.ts",
    setupFiles: "test/support/stay-on-loopback.ts",
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
