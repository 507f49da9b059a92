import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../interop/run-program.js";

/** The fenced blocks of a page, each with the heading above it and the output that its `→` comments promise. */
export function snippetsOf(page) {
  const parts = readFileSync(join(ROOT, page), "utf8").matchAll(/^#+ (.+)$|^```(\w*)\n([\s\S]*?)^```$/gm);
  const snippets = [];
  let heading;
  for (const [, title, language, code] of parts) {
    heading = title ?? heading;
    if (code === undefined) continue;
    const promised = [...code.matchAll(/(?:#|\/\/) → (.+)/g)].map(([, text]) => text);
    snippets.push({ page, heading, language, code, promised });
  }
  return snippets;
}
