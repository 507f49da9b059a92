// Results go to stdout, and everything else to stderr.
import { printable } from "../../core/text.js";

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

/** Resolves once stdout has taken it, so that a slow reader slows the writer. */
export function write(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error) => (error ? reject(error) : resolve()));
  });
}

/** The escapes that `printable` writes are JSON's own, so the line is safe to show and still parses to the same text. */
export function jsonLine(value: unknown): string {
  return textLine(JSON.stringify(value));
}

export function textLine(text: string): string {
  return `${printable(text)}\n`;
}

export function note(text: string): void {
  process.stderr.write(textLine(text));
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

/** In UTC, to the second. */
export function formatTime(time: Date): string {
  return time.toISOString().replace(/\.\d+/, "");
}

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
