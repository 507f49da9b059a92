// How both programs spell the same things on their command lines.
import { InvalidArgumentError } from "./errors.js";
import { printable, quote } from "./text.js";

const SECONDS_PER_UNIT: Readonly<Record<string, number>> = { "": 1, s: 1, m: 60, h: 3600, d: 86_400 };

interface GrantWords {
  readonly container: string;
  readonly prefix: string;
  readonly allow: readonly string[];
}

/** `90d`, `12h`, `30m` or `45s`, in seconds. */
export function parseDuration(text: string): number {
  const [, amount, unit = ""] = /^(\d+)([smhd]?)$/.exec(text) ?? [];
  const seconds = Number(amount) * (SECONDS_PER_UNIT[unit] ?? 0);
  if (!(seconds > 0))
    throw new InvalidArgumentError(`${quote(text)} is no length of time; write such as 30m, 12h or 90d`);
  return seconds;
}

/** `list,read:reports/2026/`: the actions, a colon, the container, and perhaps a slash and a prefix. */
export function parseGrantFlag(text: string): GrantWords & { allow: string[] } {
  const [, actions, container, prefix = ""] = /^([^:]+):([^/]+)(?:\/(.*))?$/s.exec(text) ?? [];
  if (!actions || !container) {
    throw new InvalidArgumentError(
      `${quote(text)} is no grant; write ACTIONS:CONTAINER/PREFIX, such as list,read:my-bucket/reports/`,
    );
  }
  return { container, prefix, allow: actions.split(",") };
}

export function formatGrant({ container, prefix, allow }: GrantWords): string {
  return `${allow.join(",")}:${container}${prefix && `/${prefix}`}`;
}

/** Rows as aligned lines, with every cell safe for a terminal. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells.reduce<number[]>(
    (most, row) => row.map((cell, column) => Math.max(cell.length, most[column] ?? 0)),
    [],
  );
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
