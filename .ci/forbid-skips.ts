import type { Reporter, TestModule } from "vitest/node";

/** Fails a run in which any test was skipped: CI has every service, so a skip there hides something. */
export default class ForbidSkips implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    for (const { children, relativeModuleId } of modules) {
      for (const { fullName } of children.allTests("skipped")) {
        console.error(`Skipped, which CI does not allow: ${relativeModuleId} > ${fullName}`);
        process.exitCode = 1;
      }
    }
  }
}
