// Lists that may be too long for memory, as files of one JSON value a line.
import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";

const BUFFER_LENGTH = 64 * 1024;

export class LineWriter<T> {
  readonly #file: number;
  #buffer = "";

  constructor(path: string) {
    this.#file = openSync(path, "wx", 0o600);
  }

  add(value: T): void {
    this.#buffer += `${JSON.stringify(value)}\n`;
    if (this.#buffer.length >= BUFFER_LENGTH) this.flush();
  }

  flush(): void {
    writeFileSync(this.#file, this.#buffer);
    this.#buffer = "";
  }

  /** Drops what was not flushed. */
  close(): void {
    closeSync(this.#file);
  }
}

export async function* readLines<T>(path: string): AsyncGenerator<T> {
  const input = createReadStream(path);
  try {
    for await (const line of createInterface({ input })) yield JSON.parse(line) as T;
  } finally {
    input.destroy();
  }
}
