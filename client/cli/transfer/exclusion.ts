import picomatch from "picomatch";
import { usageError } from "../failure.js";

/** Whether to pass over a name. A folder's ends with a slash. */
export type Exclusion = (name: string) => boolean;

/**
 * As in `.gitignore`: a pattern with no slash before its end matches at any depth, one that ends with a slash matches
 * only folders, and all that is in a matching folder matches.
 */
export function parseExclusion(patterns: readonly string[] = []): Exclusion {
  const rules = patterns.map((pattern) => {
    const glob = pattern.replace(/^\.?\//, "").replace(/\/$/, "");
    if (glob === "") throw usageError("--exclude needs a pattern, such as '*.log' or node_modules/");
    const matches = picomatch(glob, { dot: true, nonegate: true });
    return { matches, isAnchored: pattern.slice(0, -1).includes("/"), onlyFolders: pattern.endsWith("/") };
  });
  return (name) =>
    rules.some(({ matches, isAnchored, onlyFolders }) => {
      const parts = name.split("/");
      return (onlyFolders ? parts.slice(0, -1) : parts).some((part, index) =>
        matches(isAnchored ? parts.slice(0, index + 1).join("/") : part),
      );
    });
}

/** The folders that `name` is in, innermost first and without their slashes. */
export function foldersAbove(name: string): string[] {
  const parts = name.split("/");
  return parts.slice(1).map((_, index) => parts.slice(0, -1 - index).join("/"));
}
