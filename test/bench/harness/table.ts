/** A cell that makes a full run exit with 1. */
export const MISSED = "MISSED";

export function verdict(met) {
  return met ? "met" : MISSED;
}

/** Rows with the same fields as a Markdown table, ready for docs/performance.md. */
export function formatTable(rows) {
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(String))];
  const widths = lines[0].map((_, column) => Math.max(...lines.map((cells) => cells[column].length)));
  const rule = widths.map((width) => "-".repeat(width));
  return lines
    .toSpliced(1, 0, rule)
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`)
    .join("\n");
}
