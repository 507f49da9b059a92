import type { Connection } from "./connection.js";
import { toDiskFailure } from "./faults.js";

interface Job {
  readonly query: (index: Connection) => unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * The queries of one turn of the event loop share a transaction, and so the system calls of its locks.
 * It begins after all of them were asked, so none can miss a write that was acknowledged before.
 */
export class ReadBatcher {
  readonly #reader: Connection;
  #jobs: Job[] = [];

  constructor(reader: Connection) {
    this.#reader = reader;
  }

  query<Result>(query: (index: Connection) => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#jobs.push({ query, resolve, reject }) === 1) setImmediate(() => this.flush());
    });
  }

  /** Answers the queries that wait, now. */
  flush(): void {
    const reader = this.#reader;
    const jobs = this.#jobs;
    this.#jobs = [];
    try {
      if (jobs.length > 1) reader.run("BEGIN");
      for (const { query, resolve, reject } of jobs) {
        try {
          resolve(query(reader));
        } catch (error) {
          reject(toDiskFailure(error));
        }
      }
      if (reader.inTransaction) reader.execute("ROLLBACK");
    } catch (error) {
      for (const { reject } of jobs) reject(toDiskFailure(error));
    }
  }
}
