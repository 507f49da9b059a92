import { SERVICES } from "./services.js";

/** Says, after the results, which suites were left out. In CI, none may be. */
export default function announceServices() {
  const missing = Object.values(SERVICES).filter(({ present }) => !present());
  if (missing.length === 0) return undefined;
  const report = missing
    .map(({ suites, remedy }) => `Left out the ${suites} suites. To run them: ${remedy}`)
    .join("\n");
  if (process.env.STOWAGE_REQUIRE_SERVICES) throw new Error(report);
  return () => console.log(report);
}
