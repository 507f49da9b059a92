// Bundles the console into the two files that the server puts into its page.
import { build } from "esbuild";

await build({
  entryPoints: { script: "client/console/main.tsx", style: "client/console/styles/index.css" },
  outdir: "dist/console",
  bundle: true,
  minify: true,
  format: "esm",
  target: ["chrome115", "firefox120", "safari17"],
  // Keeps `</script>` out of the output, so that it can stand inside the page.
  supported: { "inline-script": true, "inline-style": true },
  logLevel: "warning",
});
